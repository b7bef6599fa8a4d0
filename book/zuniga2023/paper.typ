#import "build/book.typ": *

#let modes = ("pp", "ss", "sp")
#let nine(table, ..how) = modes.map(m => cells(table, "angle_" + m, ..how).slice(0, 3)).flatten()
#let numbers(table, first: 0) = {
  modes.map(m => column(table, "angle_" + m).slice(first, first + 3)).flatten()
}
#let names = modes.map(m => (1, 2, 3).map(i => upper(m) + " " + str(i))).flatten()
// The relative errors of the angles that were found, in percent.
#let errors(table, model, first: 0) = {
  let pairs = numbers(table, first: first).zip(numbers(model + "_exact"))
  pairs.filter(((a, _)) => a != none).map(((a, b)) => 100 * calc.abs(a / b - 1))
}
#let worst(table, model, digits: 1, first: 0) = {
  fixed(calc.max(..errors(table, model, first: first)), digits: digits)
}
#let both(suffix, digits) = {
  let all = ("table1", "table5").map(model => errors(model + suffix, model)).flatten()
  fixed(calc.max(..all), digits: digits)
}
#let angle-table(model, caption, first: 0) = {
  let case(suffix, words, shift) = (
    ([Paper#words], numbers("printed", first: first + shift).map(fixed)),
    ([Residual#words], nine(model + suffix + "_picks", digits: 1)),
    ([Layer fit#words], nine(model + suffix + "_fit", sd: true)),
  )
  results-table(
    caption: caption, ([Angle], names), ([True], nine(model + "_exact")),
    ..case("", [], 0), ..case("_noisy", [,\ SNR 2], 3),
  )
}
#let soil-table(model, caption, first: 0) = {
  let values(table, start: 0, sd: false) = (("poisson", 4), ("vp", 0), ("vs", 1)).map(
    ((name, digits)) => cells(table, name, digits: digits, sd: sd).slice(start, start + 3),
  ).flatten()
  let case(suffix, words, shift) = (
    ([Paper#words], values("printed", start: first + shift)),
    ([Residual#words], values(model + suffix + "_soil")),
    ([Layer fit#words], values(model + suffix + "_fit", sd: true)),
  )
  results-table(
    caption: caption,
    ([Layer], ("ν", "Vp", "Vs").map(name => (1, 2, 3).map(i => name + " " + str(i))).flatten()),
    ([True], values(model + "_truth")), ..case("", [], 0), ..case("_noisy", [,\ SNR 2], 3),
  )
}
#let shear = (100, 120, 140)
#let critical(vs) = calc.asin(vs / 200).deg()
#let picked(name, ..how) = shear.map(vs => cells("sh" + str(vs) + "_" + name, "angle", ..how).first())
#let late(name) = shear.map(vs => raw-value("sh" + str(vs) + "_" + name, "angle") - critical(vs))
#let swept(name, row) = value("sweep", name, row: row, digits: 0)
#let deepest = column("sweep", "wavelengths").len() - 1
#let choices = (
  usual: [This chapter's choices], ricker: [A Ricker pulse on the traces], displacement: [Displacement],
  dense: [A trace every 0.25 m], sparse: [A trace every 2 m], short: [A window of 1.5 periods],
  long: [A window of 6 periods], phase: [Phase fitted too], two: [Two Ricker spectra],
)
#let every-choice(row) = span(choices.keys().map(name => raw-value("sweep", name, row: row)), digits: 0)

#show: chapter.with(title: "Poisson's ratio of a soil from critical angles", abstract: [
  Zuniga, Draganov and Ghose (2023) read three critical angles at each interface of a soil, and from
  them every layer's Poisson's ratio $nu$. Their step from angles to $nu$ is exact. Their way of
  measuring the angles, as we read it, does not give their accuracy. On one interface it is
  #span(late("residual"), digits: 0)° late. The delay shrinks as the interface lies more wavelengths
  deep, but no wavelet, spacing or window that we tried removes it. On four layers the events overlap
  and it fails. A fit of the whole gather finds the angles of their two models within
  #both("_fit", 2)% without noise, and within #both("_noisy_fit", 1)% at a signal-to-noise ratio (SNR)
  of 2.
])

= Two routes

At an interface between layers 1 and 2,
$ sin theta_"PP" = V_(P 1) / V_(P 2), quad sin theta_"SS" = V_(S 1) / V_(S 2), quad
  sin theta_"SP" = V_(S 1) / V_(P 2). $
The ratio $r = V_P \/ V_S$ is $sin theta_"PP" \/ sin theta_"SP"$ above and
$sin theta_"SS" \/ sin theta_"SP"$ below, and $nu = (r^2 - 2) \/ (2 r^2 - 2)$. Given the top $V_P$,
all velocities follow. `sfpoissoninv` does this, and reconciles the two ratios of each inner layer.

/ Residual: The paper's route as we run it. Surface waves are removed (`sffkmute`). Each reflection
  is windowed, and a Ricker spectrum is fitted on every trace. The first peak of its residual is taken
  as critical, and rays turn it into an angle. We give this route the true layers, both to find the
  events and to trace the rays.
/ Layer fit: `sflayerfit` fits the unmuted gather with an unknown wavelet. It starts from a table
  in which every value is up to 12% wrong, and is not told the top $V_P$.

The paper models with finite differences (Thorbecke and Draganov, 2011), and gives neither its wavelet
nor its spacing. We use a line source, as it does, with a Ricker pulse, and record particle velocity
every 0.5 m. SNR 2 is white noise with half of each trace's RMS, drawn once. Data and fit share one
modeller here, after Kennett (1983). The manual's page on soil has many draws and starts on gathers from
an independent one. All ± are one standard deviation.

= One interface

An SH wave of 60 Hz reflects at 6 m from a layer of 200 m/s. A wave from a nearby source has no
sudden change at the critical angle. Its reflection swells and changes shape over a Fresnel zone
beyond, and the residual peaks there (@shear). The steepest rise of the RMS amplitude is
#span(late("slope"), digits: 0)° late. Fitting the waveform (`sfcritpick`) has no such delay (@sh).

#fig("shear", caption: [The two-layer gathers, each trace scaled to its peak, and the residual of their
  reflection. Dashed lines mark the critical offsets. On the far traces the direct wave enters the
  window.]) <shear>

#results-table(
  caption: [Critical angles (°) of the two-layer models.],
  ([Upper Vs (m/s)], shear), ([True], shear.map(vs => fixed(critical(vs)))),
  ([Paper], cells("printed_sh", "angle")), ([Residual], picked("residual")),
  ([RMS rise], picked("slope")), ([Waveform], picked("waveform")),
  ([Waveform, SNR 2], picked("noisy_waveform", sd: true)),
) <sh>

== Is the delay of our own making?

The paper prints errors under half a degree, so the fault could lie in what we had to choose. @choices
changes one choice at a time on the model of 120 over 200 m/s. It leaves out the direct wave, and takes
the trace of the largest residual. The depth in wavelengths is varied too, by a peak
frequency from #swept("frequency", 0) to #swept("frequency", deepest) Hz (@sweep).

#fig("sweep", caption: [The error of the residual pick against depth.]) <sweep>

Spacing and window change the delay little, the wavelet more, and the depth most. Over all the choices
it is #every-choice(1)° at #swept("wavelengths", 1) wavelengths and #every-choice(deepest)° at
#swept("wavelengths", deepest). It shrinks roughly as the square root of the wavelength, as a Fresnel
zone does.

#results-table(
  caption: [How late the residual pick is, in degrees. This chapter's own gather is
    #swept("wavelengths", 1) wavelengths deep, and its window is three periods long.],
  ([Depth in wavelengths:], choices.values() + ([A Ricker pulse, first peak],)),
  ..column("sweep", "wavelengths").enumerate().map(((row, depth)) => (
    [#depth], (choices.keys() + ("first",)).map(name => value("sweep", name, row: row, digits: 1, plus: true)),
  )),
) <choices>

One reading comes early instead. If the pulse on the traces is exactly a Ricker pulse, the near traces
fit almost perfectly, and a faint first peak shows near where the reflection changes sign. The paper's rule
to stop at the first steep fall, as `sfcritpick` applies it, then errs by #span(column("sweep", "first"), digits: 1, plus: true)°.
That peak depends on the densities, so it could fall near the critical angle in some model by chance.

We conclude that the largest residual marks the Fresnel zone past the critical offset, and not that
offset itself. We cannot rule out a step of the authors' that the paper does not describe.

= A better stack

The first use that the paper names for the critical angle is in stacking. Past it the reflection's
phase turns, and the strong far traces distort the stack. Muting them throws much of the fold away.
`sfpostcrit` takes the phase out, from the waveform picks of the gathers at SNR 2. Each gather is then
flattened and stacked to 60° (@stacks, @likeness).

#fig("stacks", caption: [The three stacks of each model, on one scale in each panel. The nearest
  trace is that of the gather without noise, scaled to a peak of 1.]) <stacks>

#let likeness(name) = shear.map(vs => cells("sh" + str(vs) + "_likeness", name, digits: 2).first())
#results-table(
  caption: [Correlation of each stack with the nearest trace.],
  ([Upper Vs (m/s)], shear), ([As recorded], likeness("recorded")), ([Muted], likeness("muted")),
  ([Phase taken out], likeness("turned")),
) <likeness>

= Four layers under a free surface

Model A is the paper's first table (@models). It has an explosion of 50 Hz at 0.5 m and vertical
geophones to 90 m.
The three PP reflections arrive within two periods, on top of the direct wave, and the others cross
the surface waves (@events). No window holds one event, so the residual follows whatever is
strongest (@residuals). It has a peak for #errors("table1_picks", "table1").len() of the 9 events, with errors
of up to #worst("table1_picks", "table1", digits: 0)% (@angles1). A dash means no acceptable peak,
or a value that the remaining angles do not determine.

#fig("models", caption: [The two four-layer models, the start that the layer fit is given, and what it
  finds in noise.]) <models>
#fig("events", caption: [Model A after the F-K mute, and model B, with the nine reflections of each and
  their critical points.]) <events>
#fig("residuals", caption: [The residual along each of the nine events without noise, scaled to its
  largest value. Dashed lines are the true critical offsets, and dots the picks.]) <residuals>

#angle-table("table1", [Critical angles (°) of model A.], first: 0) <angles1>
#soil-table("table1", [Poisson's ratio and velocities (m/s) of model A.], first: 0) <soil1>

At SNR 2 the worst angle of the layer fit is #worst("table1_noisy_fit", "table1")% off, and the
paper's #worst("printed", "table1", first: 3)%. The noise scales with the surface wave and nearly
buries the P waves, so the deepest PP angle is the least certain, as its deviation shows.

== The whole method in one line

`sfcritpick all=y | sfpoissoninv vp1=700` needs no start, no mute and no named event. It fits one
profile to the gather of model A, and finds the three interfaces itself (@blind). Its worst angle is
#worst("blind", "table1")% off.

#results-table(
  caption: [Angles (°) and Poisson's ratios of model A from the one line, without noise.],
  ([Quantity], names + (1, 2, 3, 4).map(i => "ν " + str(i))),
  ([True], nine("table1_exact") + cells("table1_truth", "poisson", digits: 4)),
  ([Found], nine("blind", sd: true) + cells("blind_soil", "poisson", digits: 4, sd: true)),
) <blind>

= Four layers with a water table

Model B, the paper's fifth table, has no free surface. An explosion then sends out no S wave, so there is no SS or
SP primary to pick, and any residual peak along those curves belongs to another wave. The layer fit
gets the shear velocities from the converted waves (@angles5, @soil5).

#angle-table("table5", [Critical angles (°) of model B.], first: 6) <angles5>
#soil-table("table5", [Poisson's ratio and velocities (m/s) of model B.], first: 6) <soil5>

The paper repeats the PP angles with offsets to 61 m only. The deepest critical offset is
#value("table5_exact", "offset_pp", row: 2, digits: 0) m, so the shorter spread still holds all three
(@short).

#results-table(
  caption: [PP angles (°) of model B with the full spread and with the short one.],
  ([Interface], (1, 2, 3)), ([True], cells("table5_exact", "angle_pp")),
  ([Residual, 90 m], cells("table5_picks", "angle_pp", digits: 1)),
  ([Residual, 61 m], cells("short_picks", "angle_pp", digits: 1)),
  ([Layer fit, 90 m], cells("table5_fit", "angle_pp", sd: true).slice(0, 3)),
  ([Layer fit, 61 m], cells("short_fit", "angle_pp", sd: true).slice(0, 3)),
) <short>

= Dry sand

The paper warns that $nu$ forgives errors only while $V_P \/ V_S$ is large. An error of 1° in each
angle leaves the top layer's $nu$ uncertain by #value("table1_truth", "poisson_sd", digits: 3) in
model A, but by #value("sand_truth", "poisson_sd", digits: 3) in a dry sand with $V_P \/ V_S$ near
1.6. This model is ours, with the thicknesses and the survey of model A. At SNR 2 the layer fit's worst
angle is #worst("sand_noisy_fit", "sand")% off, and @sand gives its $nu$ and velocities.

#let upper-three(table, name, ..how) = cells(table, name, ..how).slice(0, 3)
#results-table(
  caption: [The dry sand: true values, each followed by the layer fit at SNR 2.],
  ([Layer], (1, 2, 3)),
  ..(([ν], "poisson", 3), ([Vp (m/s)], "vp", 1), ([Vs (m/s)], "vs", 1)).map(((heading, name, digits)) => (
    (heading, upper-three("sand_truth", name, digits: digits)),
    ([Fit], upper-three("sand_noisy_fit", name, digits: digits, sd: true)),
  )).join(),
) <sand>

= Notes on the printed numbers

- The paper's "true" $nu$ do not follow from its own equation. For the top of model A it prints
  0.4776, where the velocities give #value("table1_truth", "poisson", digits: 4). Our tables give
  the values that follow from the velocities.
- Its velocities do not follow from its angles. The clean angles of model A give a top $V_S$ of
  #value("printed_soil", "vs", digits: 0) m/s, where it prints #value("printed", "vs") m/s.
- Its text puts the water table at 13 m, and its table at 11 m. We follow the table.

#references(
  [Kennett (1983). _Seismic Wave Propagation in Stratified Media._ Cambridge University Press.],
  [Thorbecke and Draganov (2011). Finite-difference modeling experiments for seismic interferometry.
    _Geophysics_ 76(6), H1–H18.],
  [Zuniga, Draganov and Ghose (2023). Critical angle of reflections and Poisson's ratio from spectral
    recomposition. _Journal of Applied Geophysics_ 215, 105110.],
)
