#import "build/book.typ": *
#let pm(table, name, row: 0, digits: 0) = cells(table, name, digits: digits, sd: true).at(row)
#let scores(name, digits) = ("hill_score", "shear_score").map(t => value(t, name, digits: digits))
#show: chapter.with(title: "Field records", abstract: [
  Seven public data sets go through the programs as they were recorded. On land the critical angle
  comes from first breaks, and the automatic ones differ from their authors' by a median of
  #span(column("authors", "difference") + column("hill_score", "difference")
    + column("shear_score", "difference"), digits: 1)~ms.
  One hammer record gives shear velocities with no starting model, and their Rayleigh curve is within
  #value("rayleigh", "difference", digits: 1)% of its authors'. At sea the waveform fit finds a
  critical angle of #pm("sea", "angle", digits: 1)°, which belongs to firm ground some tens of
  metres under the sea floor. None of these sites has a known true angle.
])

= The records
`scons fetch` downloads the files of @records, and `scons` then builds this chapter. If you have them
in a folder, run `scons data=DIR`. Every ± in this chapter is one standard deviation.

#results-table(
  caption: [The data sets. The references say where each is kept.], align: left,
  ([Data set], ([Refrapy, first line], [graphSEG2], [formikoj], [Refrapy, second line],
    [Shear line], [Øysand], [Marine])),
  ([Files, as this chapter names them], (
    [`refrapy_2001.dat`, `refrapy_2002.dat`, `refrapy_2004.dat`, `refrapy_picks.sgt`],
    [`graphseg2_206.dat`],
    [`formikoj_01001.sg2`, `formikoj_geometry.csv`],
    [`refrapy/` with the `.dat` records, `picks.sgt` and `topography.txt`],
    [`shear/` with the `.sgy` records and `picks.txt`],
    [`masw/oysand_10m.dat`, `masw/oysand_dispersion.txt`],
    [`viking_small.segy`],
  )),
) <records>

= Soil over bedrock
Refrapy's first line has 24 geophones 4 m apart. The critical offset is only
#value("line", "offset", digits: 1) m, nearer than the first geophone, so the angle has to come from
the slopes of the direct wave and the head wave: $sin theta = v_1 \/ v_2$. That is what
`sfshotread | sfcritpick` does with no parameters. @line shows a shot off each end, and a third 20 m
out. The third records no direct wave, and so gives $v_2$ and no angle.

#fig("line", caption: [Three shots into Refrapy's first line.]) <line>

The data's authors picked the same first breaks (@authors). The median difference from the automatic
ones is #cells("authors", "difference", digits: 1).join(", ", last: " and ") ms on the three shots.
@shots sets a flat two-layer least-squares fit to their picks beside each automatic result.

#fig("authors", caption: [The authors' picks (lines) and the automatic ones (dots).]) <authors>

#let theirs(name, digits) = cells("authors", name, digits: digits).slice(0, 2) + ([–],)
#results-table(
  caption: [Automatic results, each followed by the fit to the authors' picks.],
  ([Shot], cells("line", "shot", digits: 0)),
  ([Angle (°)], cells("line", "angle", digits: 1, sd: true)),
  ([Fit], theirs("angle", 1)),
  ([$v_1$ (m/s)], cells("line", "v1", digits: 0, sd: true)),
  ([Fit], theirs("v1", 0)),
  ([$v_2$ (m/s)], cells("line", "v2", digits: 0, sd: true)),
  ([Fit], cells("authors", "v2", digits: 0)),
  ([Depth (m)], cells("line", "depth", digits: 1, sd: true)),
  ([Fit], theirs("depth", 1)),
) <shots>

The first breaks of one shot cannot tell dip from velocity, and the deviations allow for that. The two opposed shots
together give a true $v_2$ of #pm("line", "v2_true") m/s and a dip of #pm("line", "dip", digits: 1)°.

= Two records with a doubtful top layer
The graphSEG2 record has geophones 1 m apart and is sampled every 62.5 µs (@single). It gives
#value("short", "v1", digits: 0) over #value("short", "v2", digits: 0) m/s, and an angle of
#pm("short", "angle", digits: 1)°. The deviation is wide because another reading of the
breaks fits about as well. The program also warns that it moved most of them to another half-cycle.

The formikoj record takes its positions from `geometry=`. Nearly all of its breaks lie on one head
wave of #value("lake", "v2", digits: 0) m/s. The angle of #pm("lake", "angle")° comes with the warning
that the breaks are faint, and that $v_1$ rests on one of them and may be the ground roll's.

#fig("single", caption: [Shot 206 of graphSEG2 and shot 1001 of formikoj. The formikoj traces crowd
  where its second line of geophones crosses the first, and one behind the source is not drawn.]) <single>

= Two whole lines
Refrapy's second line has nine hammer shots into a rolling spread on a hillside. The shear line has
seven SH shots into 96 geophones, and its head wave is faint. `sffirstbreaks` picks each line as a
whole, and @scores compares those picks with the authors'. The sections of @lines are fitted by
`sfcritsection` to the authors' own picks. On the hillside it warns that three layers fit about as well as two.
On the shear line it allows for a delay of all shots, and warns that the second layer's velocity changes too fast for layers to describe it
well, so the sharp swings of the angles there are doubtful.

#results-table(
  caption: [The automatic picks against the authors', and the sections. "Far" is unpicked, or more
    than 5 ms out for P and 10 ms for SH.],
  ([Line], ([Refrapy], [Shear])),
  ([Median difference (ms)], scores("difference", 1)),
  ([Far (%)], scores("far", 0)),
  ([Layers], scores("layers", 0)),
  ([RMS misfit (ms)], scores("misfit", 1)),
) <scores>

#fig("lines", caption: [The two lines. Top: the middle shot with its automatic first breaks. Middle:
  the section. Bottom: the critical angle at the base of the layer of the same colour, in a band of
  one deviation.]) <lines>

= Shear velocity from one hammer blow
The Øysand record has 24 geophones 2 m apart, from 10 m, and surface waves dominate it (@soil). It is
a text file, so it needs `ox=10 dx=2 dt=0.001`. Then `sflayerfit source=fz`, with no starting model,
chooses #column("soil", "vs").len() layers (@layers). They resolve $V_S$ to
#value("soil", "depth_vs", digits: 0) m, so their $V_(S 30)$ of #pm("soil", "vs30") m/s is
extrapolated. The program calls the fit fair, as is usual on a field record, and widens the deviations. It gives no Poisson's
ratio, because $V_P$ is not resolved.

As a check, disba computes the fundamental Rayleigh mode of those layers. It is within
#value("rayleigh", "difference", digits: 1)% of the curve that the data's authors picked, over their
whole range.

#fig("soil", caption: [Øysand: the record; the fitted $V_S$ in a band of one deviation, grey where it
  is unresolved; and its Rayleigh curve beside the authors' range.]) <soil>

#results-table(
  caption: [The layers at Øysand.],
  ([Layer], range(1, column("soil", "vs").len() + 1)),
  ([Base (m)], cells("soil", "depth", digits: 1, sd: true)),
  ([$V_S$ (m/s)], cells("soil", "vs", digits: 0, sd: true)),
) <layers>

= Firm ground under the sea floor
The four marine shots hold the sea-floor reflection, and a strong refraction that leaves it (@sea).
Naming the reflection with `t0=0.468 v=1480 comp=p` selects the waveform fit. On the nearest trace the
reflection's time changes by only #value("floor", "range", digits: 1)~ms over the four shots, which
is a dip of #value("floor", "dip", digits: 1)°. So we hold `dip=0`, and fit the shots together with
`joint=4`. The angle is #pm("sea", "angle", digits: 1)°, for #pm("sea", "v1") over
#pm("sea", "v2")~m/s.

*That is not the angle of the sea floor itself.* The fit asks for a softer bed on top, and the program
says that the angle belongs to the firm ground about #value("sea", "bed", digits: 0) m below the sea
floor, with $v_1$ that of the water. The fit leaves
#fixed(100 * raw-value("sea", "missed"), digits: 0)% of the waves near that angle unexplained.

On a one-sided spread dip trades against $v_2$. The first
shot alone, with its dip left free, puts the ground #value("alone", "bed", digits: 0)~m down, with a dip
of #pm("alone", "dip", digits: 1)° and an angle of #pm("alone", "angle", digits: 1)°. So
compare several fits, and check the dip from shot to shot.

#fig("sea", placement: top, caption: [The first marine shot, each trace scaled to its peak. In this reduced time a head
  wave of the fitted $v_2$ is level.]) <sea>

#references(
  [Flinchum, B. _first-arrival-picker._ github.com/bflinchum/first-arrival-picker at 200ef38. CSIRO
    open source licence.],
  [Guedes, V. _Refrapy._ github.com/viictorjs/Refrapy at d1885bb, `sample data/field_example_01` and
    `field_example_02`. MIT licence.],
  [The MASWavesPy project. The Øysand record and its dispersion curve. github.com/Mazvel/maswavespy at
    8ae34e9. GPL 3.],
  [Robinson, T. _graphSEG2._ github.com/tonianr/graphSEG2 at 001e5a1, `exampledata`. MIT licence.],
  [The segyio project. The marine shots. github.com/equinor/segyio at ce7bf86, `python/tutorials`.
    LGPL 3.],
  [Steiner, M. _formikoj._ github.com/geophilik/formikoj at 6baf053, `examples/processing/soda_lakes`.
    MIT licence.],
)
