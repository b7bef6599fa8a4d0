#import "build/book.typ": *

#let metres(table, name, row: 0) = value(table, name, row: row, digits: 0)
#let with-sd(table, name, digits: 3) = cells(table, name, digits: digits, sd: true).first()
// An axis has no sense, so 179.9° is shown as −0.1°.
#let strike(table) = {
  let azimuth = calc.rem(raw-value(table, "azimuth") + 90, 180) - 90
  fixed(azimuth) + "\u{a0}±\u{a0}" + value(table, "azimuth_sd")
}
#let percent(table) = fixed(100 * raw-value(table, "misfit"), digits: 3) + "%"
#let (e1, e2, d3) = ($epsilon^((1))$, $epsilon^((2))$, $delta^((3))$)

#show: chapter.with(title: "Anisotropy from azimuths", abstract: [
  Landrø and Tsvankin (2007) propose to find fractures from the change of the critical angle with
  azimuth. We rebuild their seven figures and set our default method beside theirs. Their pick, the
  fastest rise of the amplitude, comes #value("lateness", "least", digits: 1)° to
  #value("lateness", "most", digits: 1)° late, and with their linear formula gives a $Delta epsilon$
  of #value("slope_eq19", "deps", digits: 3) for a true 0.1. A waveform fit with the exact equation
  gives #with-sd("default", "deps"). A dipping interface imitates anisotropy in their method. The fit
  measures the dip, and keeps it out of the result.
])

= The idea

The critical angle $theta$ measures the horizontal velocity of the faster layer,
$ (sin theta) / (V_1 (theta)) = 1 / V_"hor", $
so its change with azimuth shows the direction and strength of vertical fractures. The anisotropy
parameters are those of Tsvankin (1997), and $Delta epsilon$ = #e2 − #e1. Gathers are modelled by the
reflectivity method (Kennett, 1983). "Fig." and "eq." refer to the paper, and every ± is one standard
deviation.

= The method on a marine gather

The paper's Figs 1–3 show a field gather that is not public. *Ours is a modelled stand-in*: 120 m of
water, 500 m at 1800 m/s and 1300 m at 2200 m/s over a target of 3000 m/s. The sediment is in beds of
50 m whose velocities scatter by 2.5%, as in a log. The gather has attenuation, every multiple, and an
18 Hz Ricker pulse. As in the field, waves trapped in the overburden cross the target
near its critical offset. `sffkmute` removes apparent velocities under 2250 m/s, and `sfeventrms`
flattens the target and takes its RMS amplitude in 50 ms (@marine).

#fig("marine", caption: [The modelled stand-in for the field gather, in true amplitude. The target is
  the base of the 2200 m/s layer.]) <marine>

Beyond 2 km, where the mute leaves no ripples, the amplitude rises fastest at
#metres("marine_slope", "offset") m (@rise). The true critical offset is
#metres("marine_exact", "offset_pp") m. Rays through the known overburden turn the pick into
#value("marine_slope", "angle")°, for a true #value("marine_exact", "angle_pp")°. Our
default, the waveform fit, models the overburden's waves in place of muting them and gives
#with-sd("marine_waveform", "angle", digits: 2)°.

#fig("rise", caption: [Amplitude of the stand-in's target reflection.]) <rise>

= Anisotropy above the interface

@above is the paper's Fig. 4: three anisotropic layers with a vertical velocity of 2100 m/s, over an
isotropic 2800 m/s. The paper draws the weak-anisotropy eq. 12. By it the symmetry planes of M2 and M3
differ by #fixed(raw-value("planes", "weak90", row: 1) - raw-value("planes", "weak0", row: 1), digits: 1)°
and #fixed(raw-value("planes", "weak90", row: 2) - raw-value("planes", "weak0", row: 2), digits: 1)°,
where the paper speaks of up to 5–7°. The exact differences are
#fixed(raw-value("planes", "exact90", row: 1) - raw-value("planes", "exact0", row: 1), digits: 1)° and
#fixed(raw-value("planes", "exact90", row: 2) - raw-value("planes", "exact0", row: 2), digits: 1)°:
with $epsilon$ near 0.3, M3 is far from weak.

#fig("above", caption: [`sfcritangle`. Solid: the Christoffel equation. Dashed: eq. 12.]) <above>

= Anisotropy below the interface

Model M4 is 1000 m of isotropic rock over an orthorhombic half-space with #e1 = 0.1, #e2 = 0.2 and
#d3 = −0.24. The paper gives no wavelet, $gamma$ or lower density. We take a 25 Hz Ricker pulse,
$gamma = 0$ and 2500 kg/m³, and record ten azimuths from 0° to 90°. The head wave leaves the reflection
beyond 2 km (@shot, the paper's Fig. 5). The amplitude has no jump at the critical offset: its fastest
rise comes later, and its peak later still (@amplitudes, their Fig. 6).

#fig("shot", caption: [M4 by `sfreflectivity`: vertical displacement, each trace scaled to its peak.
  The later event is PS.]) <shot>
#fig("amplitudes", caption: [RMS amplitude of the PP reflection of M4.]) <amplitudes>

In @picks (their Fig. 7) the fastest rise is #value("lateness", "least", digits: 1)° to
#value("lateness", "most", digits: 1)° late. The PS amplitude peak, which the paper proposes as a
second reading, is off by #value("lateness", "least", row: 1, digits: 1, plus: true)° to
#value("lateness", "most", row: 1, digits: 1, plus: true)° once its own lag is allowed for. The
waveform fit is off by #value("lateness", "least", row: 2, plus: true)° to
#value("lateness", "most", row: 2, plus: true)°.

#fig("picks", caption: [The critical angle of M4 against azimuth.]) <picks>

The paper's exact offset at 0°, #metres("printed", "critical0") m, agrees with ours (@summary). Its
picks are earlier than ours and its peaks later; both depend on the wavelet and on the missing
parameters. Its $Delta epsilon$ of #value("printed", "deps") is better than its equation allows: on
the _exact_ angles eq. 19 gives #value("exact_eq19", "deps", digits: 3), because it drops terms in
$epsilon^2$. The printed value must owe the rest to picking errors of the opposite sign. The exact
equation on our fastest rises at all ten azimuths gives #with-sd("slope_exact", "deps").

#let inverted(table) = (strike(table), ..("eps1", "eps2", "delta3", "deps").map(n => with-sd(table, n)))
#let both(table, name) = (0, 1).map(row => metres(table, name, row: row))
#let none-of(count) = ("–",) * count
#results-table(
  caption: [Model M4. The published method is the fastest rise, then eqs 17 and 19 in the symmetry
    planes. The default is the waveform fit of `sfcritpick`, then `sfanisoinv`.],
  ([], ([Critical offset at 0° (m)], [at 40° (m)], [Amplitude peak at 0° (m)], [at 40° (m)],
    [Axis (°)], e1, e2, d3, $Delta epsilon$)),
  ([Paper], (..("rise0", "rise40", "peak0", "peak40").map(n => metres("printed", n)), ..none-of(4),
    value("printed", "deps"))),
  ([Published method], (..both("offsets", "rise"), ..both("offsets", "peak"), [given],
    ..("eps1", "eps2", "delta3", "deps").map(n => value("slope_eq19", n, digits: 3)))),
  ([Default], (..both("offsets", "waveform"), ..none-of(2), ..inverted("default"))),
  ([Default, SNR 2], (..(0, 4).map(row => metres("waveform_noisy", "offset", row: row)),
    ..none-of(2), ..inverted("default_noisy"))),
  ([Truth], (..both("offsets", "critical"), ..none-of(2), [0], [0.1], [0.2], [−0.24], [0.1])),
) <summary>

== Phase velocity or ray velocity?

In the symmetry planes the waveform picks lie on the exact curve. Between them they are late by up to
#value("lateness", "most", row: 2)°, and that is no error of the fit. At the critical offset $x_c$
the head wave has the _phase_ velocity of the line's azimuth. Farther out its energy must travel along
the line, its wavefront turns aside, and it tends to the slower _ray_ velocity. At offset $x$ it
arrives as if the refractor were isotropic with the slowness
$ p_w (phi) = max_psi p(phi + psi) [1 - (1 - cos psi) / w], quad w = 1 - x_c / x, $
where $p$ is the horizontal phase slowness. A pick draws on all offsets from $x_c$ to the last, so
`sfanisoinv` fits one $w$ within that range (@readings, @polar).

#let readings = ("phase", "ray", "default")
#results-table(
  caption: [The same ten waveform picks, read in three ways.],
  ([Picks taken as], ([phase velocity], [ray velocity], [between, $w$ fitted])),
  ([RMS misfit], readings.map(percent)),
  ([Axis (°)], readings.map(strike)),
  (d3, readings.map(table => with-sd(table, "delta3"))),
  ($Delta epsilon$, readings.map(table => with-sd(table, "deps"))),
) <readings>

#fig("polar", caption: [The figure of `sfanisoinv plot=` for M4. The slowest direction is not a
  symmetry plane, as the paper warns.]) <polar>

= Frequency and dip

Both experiments use isotropic layers with the P velocities of M4 along its fast axis, and S
velocities of 1200 over 1700 m/s. The fastest rise lags by a Fresnel zone, which narrows slowly as
frequency grows: from #value("frequency", "slope", digits: 1)° at #metres("frequency", "frequency") Hz
to #value("frequency", "slope", row: -1, digits: 1)° at #metres("frequency", "frequency", row: -1) Hz
(@bias). The waveform fit models that zone, and has no such bias.

#fig("frequency", "dip", placement: top, caption: [Error of the picks against frequency, and against dip at 25 Hz.])
<bias>

The dipping gathers are exact: over one plane they are the flat case, recorded by hydrophones on a
tilted line. In a shot gather each degree of dip moves the fastest rise by
#fixed((raw-value("dip", "slope", row: -1) - raw-value("dip", "slope")) / 8)°. The waveform fit has the
dip among its unknowns, and finds it with the angle from a single one-sided shot (@dips).

#results-table(
  caption: [One shot over a dipping interface, in degrees. A positive dip deepens away from the source.],
  ([Dip], cells("dip", "dip", digits: 0)),
  ([Error of the fastest rise], cells("dip", "slope", plus: true)),
  ([Error of the waveform fit], cells("dip", "waveform", plus: true, sd: true)),
  ([Fitted dip], cells("dip", "fitted_dip", sd: true)),
) <dips>

Dip thus imitates anisotropy, as the paper warns. We shoot five azimuths from 0° to 90° over an
isotropic target that dips by 3° toward azimuth 0°. The fastest rise gives angles of
#span(column("tilted_slope", "angle"), digits: 1)°, and eq. 19 turns those at 0° and 90° into a false
$Delta epsilon$ of #value("tilted_eq19", "deps", digits: 3). The default fits the five gathers together.
It reports a dip of #value("tilted_waveform", "dip", digits: 1)° and a $Delta epsilon$ of
#with-sd("tilted_waveform", "deps"), with no fracture direction. These gathers have no noise and a
plane interface; the manual's page on picking gives the errors over uneven ground.

= A change in time

The paper names time-lapse monitoring as the method's first use: a small change of the target's velocity
moves the critical offset by tens of metres. We slow the isotropic target from 3300 m/s by 2%, which
moves it by 58 m. The monitor has a 22 Hz pulse in place of 25 Hz, and each survey has its own noise at
SNR 2. `sfcritlapse` fits both with one ground, so that the errors they share cancel (@lapse). It finds
a change of #fixed(100 * raw-value("lapse", "change"))~±~#fixed(100 * raw-value("lapse", "change_sd"))% in
velocity, and of #metres("lapse", "offset_change")~±~#metres("lapse", "offset_change_sd") m in the
critical offset. The base's velocity itself is #with-sd("lapse", "v2", digits: 0) m/s.

#fig("lapse", caption: [The figure of `sfcritlapse plot=`. The change is strongest just past the
  critical offset.]) <lapse>

#references(
  [Kennett (1983). _Seismic Wave Propagation in Stratified Media._ Cambridge University Press.],
  [Landrø and Tsvankin (2007). Seismic critical-angle reflectometry: a method to characterize azimuthal
    anisotropy? _Geophysics_ 72(3), D41–D50.],
  [Tsvankin (1997). Anisotropic parameters and P-wave velocity for orthorhombic media. _Geophysics_
    62(4), 1292–1309.],
)
