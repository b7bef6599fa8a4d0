#import "build/book.typ": *
#let snr(name, row) = value("noise", name, row: row, digits: 1)
#show: chapter.with(title: "Amplitude against offset in thin sands", abstract: [
  Jain (1987) asks whether the change of a reflection with offset can tell gas from water in thin
  sands, and answers that the change is below ordinary noise. We rebuild the twelve figures and put a
  number on that answer. For a 16 m sand of 20% porosity, a spread of 2.2 km needs a signal-to-noise
  ratio of #snr("short", 1), and one of 4 km needs #snr("long", 1). The paper's rock physics holds for
  limestone, but for sandstone it depends on moduli that it does not give. Its critical distances are
  twice the true ones.
])

The mineral moduli, the shale and the trace spacing are our own choices, and are stated where they
enter. $P$ is Poisson's ratio throughout, and "Fig." refers to the paper.

= Porosity and Poisson's ratio

@porosity stands for the paper's Figs 1, 2 and 5–8. `sfrockphys model=kuster` puts isolated
spheroidal pores into a mineral, after Kuster and Toksöz (1974). We take quartz (bulk and shear moduli 37
and 44 GPa) and calcite (76.8 and 32 GPa), water of 2.2 GPa and gas of 0.029 GPa. The theory needs
pores that do not feel each other, which fails once porosity exceeds their aspect ratio.

#fig("porosity", caption: [Kuster–Toksöz rocks for four aspect ratios of the pores. Curves are pale
  where the theory is no longer valid.]) <porosity>

The paper finds that $P$ rises a little with porosity in wet sandstone, falls fast in gas
sandstone, and falls in limestone, faster with gas. @trends bears out the wet quartz sandstone and both
limestones at every aspect ratio. In quartz with gas $P$ falls fast only for flat pores, and for
the roundest it hardly moves. The cause is the mineral. Empty pores draw $P$ toward a value set by
their shape, 0 for cracks and 0.2 for spheres, and quartz starts at
#value("trends", "quartz", digits: 3), already near the value for an aspect ratio of 0.1. Grains
with the velocities of the pore-free sandstone of Han, Nur and Morgan (1986) start at #value("trends", "han", digits: 3), within
the paper's range for sandstone. With them gas lowers $P$ at every aspect ratio, but water then
raises it only in the flattest pores. The limestone trends are thus robust, while those of sandstone
depend on moduli that the paper does not give. In every case gas leaves $P$ lower than water does.

#let change(name) = cells("trends", name, digits: 3, plus: true)
#results-table(
  caption: [The change of $P$ from no porosity to 3%, where every case is valid.],
  ([Aspect], cells("trends", "aspect")),
  ([Quartz, wet], change("quartz_wet")), ([gas], change("quartz_gas")),
  ([Han's, wet], change("han_wet")), ([gas], change("han_gas")),
  ([Calcite, wet], change("calcite_wet")), ([gas], change("calcite_gas")),
) <trends>

= One interface

The exact coefficient of a faster layer declines with angle and then bursts at the critical angle
(@zoeppritz, the paper's Fig. 3). Beyond it the phase turns, which a real amplitude cannot show.

#fig("zoeppritz", caption: [`sfreflcoef` for 3000 m/s over three faster rocks, with $P = 0.25$ and
  Gardner's densities. Dotted: Shuey's approximation.]) <zoeppritz>

Short of the burst, the form of Shuey (1985) holds:
$ R(theta) / R_0 = 1 + A sin^2 theta + B (tan^2 theta - sin^2 theta). $
Where density follows Gardner's relation, $B = 0.8$ and
$A = K_1 + K_2 Delta P \/ R_0 = K_1 + K_22 V_P Delta P \/ Delta V_P$. Leaving out the last term of
$R$, polarity reverses by 30° only if $A < -4$, which gives the two thresholds of @constants.

#results-table(
  caption: [Jain's constants at $P = 0.2$, and the values below which polarity reverses by 30°.],
  ([], ([$K_1$], [$K_2$], [$K_22$], [$Delta P \/ R_0$], [$V_P Delta P \/ Delta V_P$])),
  ([Printed], ("−1.9", "1.56", "2.5", "−1.34", "−0.8")),
  ([Ours], ("k1", "k2", "k22", "threshold_r0", "threshold_vp").map(n => value("constants", n))),
) <constants>

= Offsets and angles: two errata

#fig("distance", "shuey", caption: [Left, the paper's Fig. 4: critical distance below 3 km/s, with
  its quoted values as crosses. Right, its Fig. 9: Shuey's curve for a reflector at 1.5 km, the
  velocity rising linearly from 2.75 to 4.0 km/s.]) <offsets>

A reflector at two-way time $t$ lies at $z = V_1 t \/ 2$, and its critical distance is
$2 z tan theta_c = V_1 t tan theta_c$, with $sin theta_c = V_1 \/ V_2$. The distances that the
paper quotes are twice that (@distances), as they would be if $t$ were taken for one-way time. A
spread therefore reaches the critical angle at half the offset that the paper suggests.

#results-table(
  caption: [Critical distances for $V_1$ = 3 km/s.],
  ([Time (s)], cells("printed", "time", digits: 1)),
  ([$V_1 \/ V_2$], cells("printed", "ratio", digits: 1)),
  ([Printed (m)], cells("printed", "distance", digits: 0)),
  ([`sfincidence` (m)], cells("distances", "distance", digits: 0)),
  ([Ratio], cells("distances", "factor")),
) <distances>

For $V = V_0 + K z$, the formula of Ostrander (1984) is
$ tan theta = (z x + V_0 x \/ K) / (z^2 + 2 V_0 z \/ K - x^2 \/ 4). $
In the model of @offsets, $V_0 \/ K$ is 3.3 km, so at $x$ = 3 km the tangent is 14.4/9.9 and the
angle #value("far", "angle", digits: 1)°, not the printed 71°. There a change of 0.3 in $A$ moves
the trace by #value("far", "change", digits: 0)% of $R_0$. That is
#value("far", "at_0", digits: 0)% of its own amplitude at $A = 0$ and
#value("far", "at_m1", digits: 0)% at $A = -1$; the paper says about 15%.

= Thin sands

The sands of @sands come from the wet sandstone of Han, Nur and Morgan (1986), with equal porosity and clay; gas replaces the
water by Gassmann's equation. They lie at 1.084 s in a uniform shale of 4000 m/s, the velocity at
the reflector of Fig. 9, with $V_S$ from the mudrock line ($P$ = #value("shale", "poisson")) and
Gardner's density. Offsets of 2.2 and 4 km are then angles of
#value("misfit", "angle", row: 2, digits: 0)° and #value("misfit", "angle", row: 4, digits: 0)°.
There is a trace every 100 m, sampled at 2 ms, and the wavelet is the paper's 12/18–70/90 Hz.

#results-table(
  caption: [The three sands.],
  ([Porosity and clay], cells("water", "porosity", digits: 1)),
  ([Wet $V_P$ (m/s)], cells("water", "vp", digits: 0)), ([$P$], cells("water", "poisson", digits: 3)),
  ([Gas $V_P$ (m/s)], cells("gas", "vp", digits: 0)), ([$P$], cells("gas", "poisson", digits: 3)),
) <sands>

#fig("gathers", caption: [The sand of 20% porosity by `sfavosynth`: every third trace, on one scale.
  The left and middle columns stand for the paper's Fig. 10. The right one, with $P = 0.24$ in sand
  and shale, stands for its Fig. 11.]) <gathers>
#fig("slopes", caption: [The paper's Fig. 12: $A$ from `sfavofit`, with $B = 0.8$ and no noise.])
<slopes>

#let gap(row) = fixed(
  raw-value("slopes", "gas_short", row: row) - raw-value("slopes", "wet_short", row: row), plus: true,
)
All the gathers fade with offset, and by eye those with $P$ fixed are much like the others (@gathers). On the short spread gas
changes $A$ by #gap(3), #gap(4) and #gap(5) in the three 16 m sands, and thickness makes almost no
difference (@slopes). With $P$ fixed the change all but vanishes, so it is indeed Poisson's ratio
that the slope measures. But porosity can move $A$ further than gas does, and even the sign of the gas
effect depends on whether the sand is harder or softer than the shale.

The paper reports no change between its models with offsets to 2.2 km, and small changes with all.
Without noise we find about the same change on both spreads. What the long spread adds is precision.

= How much noise is too much

We add Gaussian noise to a wet or a gas gather, fit $A$, and call the sand by whichever clean value
is nearer. @noise gives the signal-to-noise ratio at which that is right 19 times in 20. The ratio
is of RMS amplitudes on each trace, over 100 ms about the bed. It is found from the mean and scatter of 60
draws of each sand, so it is good to about 15%. Noise with the wavelet's spectrum is what remains
after ordinary processing; white noise is milder, since most of it lies outside the band.

For the sands of 20 and 30% porosity in our shale, *the 2.2 km spread needs a ratio of
#snr("short", 1) and #snr("short", 2), and the 4 km spread #snr("long", 1) and
#snr("long", 2)*. On single gathers with a ratio near 2 the paper's conclusion therefore holds
for the short spread, and the long one is marginal. The tight sand needs less: gas moves its $A$
further, and its far traces are weak, so noise that is measured against each trace is small just
where the slope is read. The shale matters as much as the sand. In one of 3500 m/s the 20% sand has
so small an $R_0$ that gas turns it over, and the wet reflection fades while the gas one grows.

These ratios are the least that will do: they suppose that the shale, the porosity and the angles
are known, and that processing has left no trend with offset. In the porous sands the plain
brightening is a far larger sign of gas than the slope.

#results-table(
  caption: [The signal-to-noise ratio needed to tell gas from water by $A$ in a 16 m sand. The last
    column is the change that gas makes in the RMS amplitude at zero offset, whatever its polarity.],
  ([Shale (m/s)], cells("noise", "shale", digits: 0)),
  ([Porosity (%)], cells("noise", "porosity", digits: 0)),
  ([Noise], column("noise", "white").map(white => if white == 1 [white] else [in band])),
  ([2.2 km spread], cells("noise", "short", digits: 1)),
  ([4 km spread], cells("noise", "long", digits: 1)),
  ([Brightening (%)], cells("noise", "brightening", digits: 0, plus: true)),
) <noise>

= Rays against the full wavefield

`sfavosynth` adds one plane-wave primary for each interface. `sfreflectivity` adds the spherical
wavefront, transmission losses, and the multiples and conversions inside the bed. @thinbed compares
them for the 16 m gas sand of 20% porosity, with nothing fitted: the full pressure is only divided
by the spreading of an explosion in the shale.

#fig("thinbed", caption: [One thin bed, aligned on its top. With `moveout=raw` each primary keeps
  its own time; with `flat` both keep their times at zero offset.]) <thinbed>

#results-table(
  caption: [`sfavosynth` against `sfreflectivity`.],
  ([Offset (m)], cells("misfit", "offset", digits: 0)),
  ([Angle (°)], cells("misfit", "angle", digits: 1)),
  ([RMS error of `raw` (%)], cells("misfit", "error", digits: 1)),
  ([Excess RMS of `flat` (%)], cells("misfit", "flat", digits: 1, plus: true)),
) <rays>

Primaries at their true times are within #value("misfit", "error", row: 4, digits: 1)% at 4 km (@rays). The
ideally flat gather, which the earlier sections use, is #value("misfit", "flat", row: 4, digits: 0)%
too strong there, because the delay across a bed shrinks as $cos theta$ and changes its tuning. On
real data this lowers the $A$ of such a bed, wet or not, and must not be taken for a change of
fluid; `moveout=stretch` models it.

#references(
  [Han, Nur and Morgan (1986). Effects of porosity and clay content on wave velocities in sandstones.
    _Geophysics_ 51(11), 2093–2107.],
  [Jain (1987). Amplitude-vs-offset analysis: a review with reference to application in western Canada.
    _Journal of the Canadian Society of Exploration Geophysicists_ 23.],
  [Kuster and Toksöz (1974). Velocity and attenuation of seismic waves in two-phase media: Part I.
    Theoretical formulations. _Geophysics_ 39, 587–606.],
  [Ostrander (1984). Plane-wave reflection coefficients for gas sands at nonnormal angles of incidence.
    _Geophysics_ 49(10), 1637–1648.],
  [Shuey (1985). A simplification of the Zoeppritz equations. _Geophysics_ 50(4), 609–614.],
)
