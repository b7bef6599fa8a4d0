// What a chapter's paper.typ imports: the page style, and numbers, tables and figures from the run.

#let results() = json("results.json")

// All the values of a column; none is unknown.
#let column(table, name) = {
  let results = results()
  assert(table in results, message: "name the table " + table + " in Chapter()")
  assert(name in results.at(table), message: "the table " + table + " has no column " + name)
  results.at(table).at(name)
}

// One value as a number, to calculate with. Rows count from 0.
#let raw-value(table, name, row: 0) = column(table, name).at(row)

// A number with a fixed count of decimals. Unknown is a dash.
#let fixed(number, digits: 2, plus: false) = {
  if number == none { return "–" }
  let scaled = int(calc.round(calc.abs(number) * calc.pow(10.0, digits)))
  let figures = str(scaled)
  figures = "0" * calc.max(digits + 1 - figures.len(), 0) + figures
  let point = figures.len() - digits
  if scaled > 0 { if number < 0 { "−" } else if plus { "+" } }
  figures.slice(0, point) + if digits > 0 { "." + figures.slice(point) }
}

// One value as text.
#let value(table, name, row: 0, digits: 2, plus: false) = {
  fixed(raw-value(table, name, row: row), digits: digits, plus: plus)
}

// A column as text, for `results-table`. `sd: true` adds ± the column name_sd.
#let cells(table, name, digits: 2, plus: false, sd: false) = {
  let texts = column(table, name).map(number => fixed(number, digits: digits, plus: plus))
  if not sd { return texts }
  let deviations = column(table, name + "_sd")
  texts.zip(deviations).map(((text, sd)) => {
    if sd == none { return text }
    // A deviation that rounded to zero would claim an exact value.
    text + "\u{a0}±\u{a0}" + fixed(calc.max(sd, calc.pow(10.0, -digits)), digits: digits)
  })
}

// The least and greatest of some numbers as text, "a to b". Unknown ones are left out.
#let span(numbers, digits: 2, plus: false) = {
  let known = numbers.filter(number => number != none).sorted()
  if known == () { return fixed(none) }
  (known.first(), known.last()).map(fixed.with(digits: digits, plus: plus)).dedup().join(" to ")
}

// A table from pairs of a heading and its cells, all of one length.
#let results-table(caption: none, align: right, ..columns) = {
  let columns = columns.pos()
  let count = columns.first().last().len()
  for (_, cells) in columns {
    assert(cells.len() == count, message: "the columns of a table differ in length")
  }
  figure(caption: caption, table(
    columns: columns.len(),
    align: (x, _) => if x == 0 { left } else { align },
    table.hline(),
    table.header(..columns.map(pair => pair.first())),
    table.hline(stroke: 0.4pt),
    ..range(count).map(row => columns.map(pair => [#pair.last().at(row)])).flatten(),
    table.hline(),
  ))
}

// Fig/name.pdf; several names stand side by side. It floats to the top or foot of a page while the
// text runs on, so that no page is left half empty.
#let fig(caption: none, width: 100%, placement: auto, ..names) = {
  let files = names.pos().map(name => "../Fig/" + name + if "." not in name { ".pdf" })
  figure(kind: image, caption: caption, placement: placement, context if target() == "html" {
    html.div(class: "panels", files.map(file => image(file)).join())
  } else {
    block(width: width, grid(columns: (1fr,) * files.len(), gutter: 1em, ..files.map(image)))
  })
}

// The last section of a chapter, with an entry for each work.
#let references(..entries) = {
  context if target() != "html" { place.flush() }
  heading(numbering: none)[References]
  set text(size: 9.5pt)
  set par(justify: false, hanging-indent: 1.5em, spacing: 0.7em)
  for entry in entries.pos() { par(entry) }
}

#let stylesheet = ```css
body { font: 18px/1.5 Georgia, serif; max-width: 46em; margin: 2em auto; padding: 0 1em; }
.abstract { margin: 1em 2em; font-size: 0.95em; }
figure { margin: 2em 0; overflow-x: auto; }
figcaption { font-size: 0.9em; margin: 0.5em 0; }
.panels { display: flex; gap: 1em; justify-content: center; }
.panels img { min-width: 0; width: 100%; height: auto; object-fit: contain; }
table { border-collapse: collapse; border-block: 2px solid; margin: auto; font-size: 0.9em; }
thead { border-bottom: 1px solid; }
th, td { padding: 0.15em 0.6em; text-align: right; }
th:first-child, td:first-child { text-align: left; }
pre { overflow-x: auto; font-size: 0.8em; }
```.text

#let plain(title, body) = {
  set document(title: title, date: none)
  set text(size: 10.5pt)
  set par(justify: true)
  context if target() == "html" {
    html.style(stylesheet)
    body
  } else {
    set page(paper: "a4", margin: 2.3cm)
    body
  }
}

// Start the text with: #show: chapter.with(title: "...", abstract: [...])
#let chapter(title: "", abstract: none, body) = plain(title, {
  let number = sys.inputs.at("chapter", default: none) // given when the book is bound
  let prefix = if number != none { number + "." }
  set heading(numbering: (..levels) => prefix + numbering("1.1", ..levels))
  set table(stroke: none, inset: (x: 5pt, y: 3pt))
  show table: set text(size: 9pt)
  show table: set par(justify: false)
  show std.title: set par(justify: false)
  show std.title: set block(below: 1.2em)
  show figure: set block(spacing: 1.5em)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: set text(size: 9.5pt)
  context if target() == "html" {
    html.nav(link("../index.html")[Contents])
    std.title()
    if abstract != none { html.div(class: "abstract")[*Abstract.* #abstract] }
    body
  } else {
    set page(numbering: if number == none { "1" })
    // The title floats too, so that no figure can rise above it.
    place(top, float: true, block(width: 100%, {
      if number != none { text(size: 12pt, fill: luma(40%))[Chapter #number] }
      std.title()
      if abstract != none { pad(x: 2em, text(size: 10pt)[*Abstract.* #abstract]) }
    }))
    body
    context [#metadata((title: title, pages: counter(page).final().first())) <chapter-facts>]
  }
})

// The cover, the preface in `body`, the contents, and in the PDF every chapter's pages.
#let book(title: "", subtitle: "", body) = plain(title, {
  let chapters = json(bytes(sys.inputs.chapters))
  context if target() == "html" {
    std.title()
    body
    enum(..chapters.map(chapter => [
      #link(chapter.name + "/paper.html", chapter.title) (#link(chapter.name + "/paper.pdf")[PDF])
    ]))
    link("book.pdf")[The whole book as a PDF]
  } else {
    v(1fr)
    text(size: 26pt, weight: "bold", title)
    block(below: 3em, text(size: 14pt, fill: luma(40%), subtitle))
    body
    v(2em)
    outline()
    v(2fr)
    set page(margin: 0pt, foreground: context place(
      bottom + center, dy: -1.3cm, counter(page).display("1"),
    ))
    for chapter in chapters {
      for number in range(1, chapter.pages + 1) {
        page({
          if number == 1 { place(hide(heading(numbering: "1", chapter.title))) }
          image(chapter.name + ".pdf", page: number, width: 100%)
        })
      }
    }
  }
})
