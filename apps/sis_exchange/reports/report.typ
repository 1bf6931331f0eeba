// Lays out a document from pdf.py. Its texts are strings, which Typst shows and never evaluates.
#let doc = json(bytes(sys.inputs.document))
#let (ink, muted, rule, blue) = (rgb("#1f2937"), rgb("#5b6472"), rgb("#d5dae3"), rgb("#1a66b8"))
#let tones = (
  ok: rgb("#dff3e6"), attention: rgb("#fdf0c2"), degraded: rgb("#ffd9b8"), failed: rgb("#f8c4c4"), unknown: rgb("#e9ebef"),
)

#set document(title: doc.title)
#set text(font: ("Libertinus Serif", "New Computer Modern", "DejaVu Sans Mono"), size: 10.5pt, fill: ink, lang: "en", hyphenate: false)
#set page(
  paper: "a4", flipped: true, margin: (x: 16mm, top: 15mm, bottom: 18mm),
  footer: context text(8pt, fill: muted, grid(
    columns: (1fr, auto), column-gutter: 2em,
    [#doc.title. #doc.subtitle. #doc.footer.], [Page #counter(page).display("1 of 1", both: true)],
  )),
)
// The font's own superscripts are too small for the digit that matters most in a rate.
#show regex("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+"): it => super(typographic: false, size: .8em, it.text.clusters().map(
  sign => "−0123456789".clusters().at("⁻⁰¹²³⁴⁵⁶⁷⁸⁹".clusters().position(each => each == sign)),
).join())
#show "(/h)": box
#show heading: set text(13pt, fill: blue)
#show heading: set block(above: 1.5em, below: .7em)

#let facts(block) = grid(
  columns: (auto, 1fr) * block.across, column-gutter: 1.5em, row-gutter: .65em,
  ..block.pairs.map(((label, value)) => (
    text(fill: muted, label),
    if label.ends-with("hash") { text(8pt, font: "DejaVu Sans Mono", value) } else { value },
  )).flatten(),
)

#let listing(block) = if block.rows.len() == 0 { text(fill: muted, block.empty) } else {
  set text(9pt)
  set par(leading: .45em)
  // A column of figures is as wide as its figures, or as the longest word of its heading.
  let head(column) = if column.share > 0 or column.heading.len() < 13 { column.heading } else {
    box(width: 6.6em, column.heading)
  }
  table(
    columns: block.columns.map(column => if column.share > 0 { column.share * 1fr } else { auto }),
    align: (x, y) => (if block.columns.at(x).numeric { right } else { left }) + (if y == 0 { bottom } else { top }),
    stroke: (x, y) => (bottom: if y == 0 { .7pt + ink } else { .4pt + rule }),
    inset: (x: 4.5pt, y: 4pt),
    table.header(..block.columns.map(column => strong(head(column)))),
    ..block.rows.map(row => row.map(((value, tone)) => table.cell(
      fill: if tone != none { tones.at(tone) }, breakable: value.len() > 400, value,
    ))).flatten(),
  )
}

#let mark(shape, colour, width: 14pt) = {
  let paint = rgb(colour)
  if shape == "span" { rect(width: width, height: 5pt, fill: paint, radius: 2pt) }
  else if shape == "tick" { rect(width: 1.6pt, height: 9pt, fill: paint) }
  else if shape == "ring" { circle(radius: 3pt, stroke: 1pt + paint) }
  else { circle(radius: 2.6pt, fill: paint) }
}

#let legend(entries) = text(9pt, entries.map(((sign, name)) => box(
  grid(columns: 2, column-gutter: 4pt, align: horizon, sign, name),
)).join(h(1.5em)))

#let bar(drawing) = {
  let parts = drawing.parts.filter(part => part.count > 0)
  grid(
    columns: parts.map(part => part.count * 1fr), column-gutter: 1pt,
    ..parts.map(part => rect(width: 100%, height: 14pt, fill: rgb(part.colour))),
  )
  v(-.4em)
  legend(drawing.parts.map(part => (square(size: 7pt, fill: rgb(part.colour)), part.label)))
}

#let rows(drawing) = {
  set text(8.5pt)
  let (step, head) = (if drawing.rows.len() > 12 { 11.5pt } else { 15pt }, 13pt)
  let height = head + step * drawing.rows.len()
  let centred(x, y, body) = place(dx: x * 100% - 40pt, dy: y, box(width: 80pt, height: step, align(center + horizon, body)))
  legend(drawing.legend.map(entry => (mark(entry.shape, entry.colour), entry.name)))
  grid(
    columns: (auto, 1fr, 12pt), column-gutter: 6pt,
    pad(top: head, grid(rows: step, align: right + horizon, ..drawing.rows.map(row => row.label))),
    box(width: 100%, height: height + 26pt, {
      for band in drawing.bands {
        let paint = if band.dark { rgb("#eef3f9") } else { rgb("#f9fafc") }
        place(dx: band.start * 100%, rect(width: (band.end - band.start) * 100%, height: height, fill: paint))
        centred((band.start + band.end) / 2, 0pt, text(fill: muted, band.label))
      }
      for tick in drawing.ticks {
        place(dx: tick.at * 100%, line(angle: 90deg, length: height + 2pt, stroke: .5pt + rgb("#b6bdc9")))
        centred(tick.at, height + 2pt, tick.label)
      }
      centred(.5, height + 14pt, box(width: 200pt, text(fill: muted, drawing.axis)))
      for (index, row) in drawing.rows.enumerate() {
        let y = head + index * step
        place(dy: y + step / 2, line(length: 100%, stroke: .3pt + rule))
        for each in row.marks {
          if each.shape == "span" {
            place(dx: each.start * 100%, dy: y + step / 2 - 2.5pt, mark("span", each.colour, width: (each.end - each.start) * 100%))
          } else { centred(each.start, y, mark(each.shape, each.colour)) }
        }
      }
    }),
  )
}

#text(20pt, weight: "bold", doc.title)
#v(-1em)
#text(12pt, fill: muted, doc.subtitle)
#for notice in doc.notices { block(width: 100%, inset: 7pt, fill: tones.attention, spacing: .6em, notice) }

#for part in doc.blocks {
  block(width: 100%, above: 1.8em, breakable: part.at("long", default: false), {
    heading(part.title)
    if part.note != "" { block(below: .7em, sticky: true, text(9pt, fill: muted, part.note)) }
    if part.kind == "facts" { facts(part) }
    else if part.kind == "prose" { for paragraph in part.paragraphs { par(paragraph) } }
    else if part.kind == "table" { listing(part) }
    else if part.drawing.kind == "bar" { bar(part.drawing) }
    else { rows(part.drawing) }
  })
}
