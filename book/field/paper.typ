#import "build/book.typ": *
#show: chapter.with(title: "Field records")

= The records
Four public data sets go through `sfshotread | sfcritpick`, and two lines through `sffirstbreaks` and
`sfcritsection`, unchanged. The land records get no parameter but `mode=`. Put the files in one folder
under the names below and run `scons data=DIR`. The two subfolders may also lie in `DIR/../lines`.

#results-table(
  caption: [Where the records come from. Each repository is on github.com.],
  ([Name here], (
    [`refrapy_2001.dat`, `refrapy_2002.dat`, `refrapy_2004.dat`, `refrapy_picks.sgt`],
    [`graphseg2_206.dat`],
    [`formikoj_01001.sg2`, `formikoj_geometry.csv`],
    [`viking_small.segy`],
    [`refrapy/`: the `.dat` records, `picks.sgt`, `topography.txt`],
    [`shear/`: the `.sgy` records, `picks.txt`],
  )),
  ([Repository and folder], (
    [viictorjs/Refrapy at d1885bb, `sample data/field_example_01`],
    [tonianr/graphSEG2 at 001e5a1, `exampledata`],
    [geophilik/formikoj at 6baf053, `examples/processing/soda_lakes`],
    [equinor/segyio at ce7bf86, `python/tutorials`],
    [viictorjs/Refrapy at d1885bb, `sample data/field_example_02`],
    [bflinchum/first-arrival-picker at 200ef38],
  )),
  ([Credit], (
    [Victor Guedes, MIT licence],
    [Tonian Robinson, MIT licence],
    [Matthias Steiner, MIT licence],
    [The segyio project, LGPL 3],
    [Victor Guedes, MIT licence],
    [B. Flinchum, CSIRO open source licence],
  )),
)

= Soil over bedrock
Refrapy's line has 24 geophones 4 m apart. The critical offset is only #value("line", "offset",
digits: 1) m, nearer than the first geophone, so the angle has to come from the slopes of the direct
wave and the head wave: $sin theta = v_1 / v_2$. @line shows a shot off each end, and a third 20 m
out. That one records no direct wave to measure, and so gives $v_2$ and no angle.

#fig("line", caption: [The profile along the line, and the evidence for each shot.]) <line>

The data's authors picked the same first breaks (@authors). The median difference from the automatic
ones is #cells("authors", "difference", digits: 1).join(", ", last: " and ") ms on the three shots.
The table sets a flat two-layer least-squares fit to their picks beside the automatic result.

#fig("authors", width: 80%, caption: [The authors' picks (lines) and the automatic ones (dots).])
<authors>

#let theirs(name, digits) = cells("authors", name, digits: digits).slice(0, 2) + ([–],)
#results-table(
  caption: [Automatic picks with one standard deviation, and fits to the authors' picks.],
  ([Shot], cells("line", "shot", digits: 0)),
  ([Angle (°)], cells("line", "angle", digits: 1, sd: true)),
  ([Fit], theirs("angle", 1)),
  ([$v_1$ (m/s)], cells("line", "v1", digits: 0, sd: true)),
  ([Fit], theirs("v1", 0)),
  ([$v_2$ (m/s)], cells("line", "v2", digits: 0, sd: true)),
  ([Fit], cells("authors", "v2", digits: 0)),
  ([Depth (m)], cells("line", "depth", digits: 1, sd: true)),
  ([Fit], theirs("depth", 1)),
)

The two opposed shots together give a true $v_2$ of #value("line", "v2_true", digits: 0) ±
#value("line", "v2_true_sd", digits: 0) m/s and a dip of #value("line", "dip", digits: 1) ±
#value("line", "dip_sd", digits: 1)°. The breaks wander about their lines by a few milliseconds, in
runs. That is the ground and not noise. A single shot cannot tell dip from velocity, and its
deviations allow for that.

= A short spread
The graphSEG2 record has geophones 1 m apart and is sampled every 62.5 µs (@short). It gives
#value("short", "v1", digits: 0) over #value("short", "v2", digits: 0) m/s, an angle of
#value("short", "angle", digits: 1) ± #value("short", "angle_sd", digits: 1)°. The head wave is
curved, as it is where velocity rises gradually, and so the deviation is large. This $v_1$ is
also the speed of sound, and the program warns that it may be the air wave's.

#fig("short", caption: [graphSEG2, shot 206.]) <short>

= A very thin top layer
The formikoj record's positions come from `geometry=`; its geophones lie on two crossing lines. From
the second geophone on, the breaks keep one velocity of about #value("lake", "v2", digits: 0) m/s,
that of saturated sediment (@lake). The slower layer on top is too thin for this spacing. The angle of
#value("lake", "angle", digits: 0) ± #value("lake", "angle_sd", digits: 0)° comes with the warning
that $v_1$ rests on one break and on the trigger time.

#fig("lake", caption: [formikoj, shot 1001. One geophone of the crossing line lies behind the
  source.]) <lake>

= Two whole lines
Refrapy's second line has nine hammer shots into a rolling spread on a hillside. The shear line has
seven SH shots into 96 geophones, and its head wave is faint. `sffirstbreaks` picks each line as a
whole (@hill_breaks, @shear_breaks). The sections (@hill, @shear) are fitted to the authors' own picks.

#let both(name, digits) = ("hill_score", "shear_score").map(t => value(t, name, digits: digits))
#results-table(
  caption: [The automatic picks against the authors', and the sections. "Far" is unpicked, or more
    than 5 ms out for P and 10 ms for SH.],
  ([Line], ([Refrapy], [Shear])),
  ([Median difference (ms)], both("difference", 1)),
  ([Far (%)], both("far", 0)),
  ([Layers], both("layers", 0)),
  ([RMS misfit (ms)], both("misfit", 1)),
)

#fig("hill_breaks", caption: [Automatic first breaks of Refrapy's second line.]) <hill_breaks>

#fig("hill", width: 80%, caption: [Its picks, section and critical angles. Bands are one
  deviation.]) <hill>

#fig("shear_breaks", caption: [Automatic first breaks of the shear line.]) <shear_breaks>

#fig("shear", width: 80%, caption: [The section of the shear line.]) <shear>

= The sea floor
The marine shots hold the sea-floor reflection on both sides of its critical offset. Naming it with
`t0=0.468 v=1480 comp=p` selects the waveform fit (@sea). The four angles lie between
#fixed(calc.min(..column("sea", "angle")), digits: 1)° and
#fixed(calc.max(..column("sea", "angle")), digits: 1)°. The sediment is layered, so one interface
leaves part of the event unexplained, and $v_2$ is an average over about a wavelength.

#results-table(
  caption: [The sea floor, by the waveform method.],
  ([Shot], cells("sea", "shot", digits: 0)),
  ([Angle (°)], cells("sea", "angle", digits: 1, sd: true)),
  ([Offset (m)], cells("sea", "offset", digits: 0)),
  ([$v_1$ (m/s)], cells("sea", "v1", digits: 0, sd: true)),
  ([$v_2$ (m/s)], cells("sea", "v2", digits: 0, sd: true)),
  ([Depth (m)], cells("sea", "depth", digits: 0, sd: true)),
)

#fig("sea", caption: [The four marine shots: record, fit and what is left.]) <sea>
