// Sets the document model. Every text arrives as a JSON string, so none is read as markup.
#let doc = json("document.json")
#let colour(name) = rgb(doc.colours.at(name))
#let rule = 0.4pt + colour("rule")

// A word that is wider than its column may break between any two characters.
#let fitted(item) = if item.longest == none { item.text } else {
  show regex("\S{" + str(item.longest) + ",}"): word => word.text.clusters().map(box).join()
  item.text
}

#let styled(item) = {
  let body = fitted(item)
  if item.style == "strong" { strong(body) }
  else if item.style == "quiet" { text(fill: colour("quiet"), body) }
  else if item.style in ("bad", "missing") { text(fill: colour("bad"), weight: "bold", body) }
  else if item.style == "code" { text(font: ("DejaVu Sans Mono", ..doc.fonts), size: 0.95em, body) }
  else { body }
}

#let picture(item) = image(item.file, width: item.width * 1mm, height: item.height * 1mm)
#let caption(item) = text(size: 7.5pt, fill: colour("accent"), styled(item))

#set document(title: doc.title, author: doc.author)
#set text(font: doc.fonts, size: 8.5pt, lang: "en", region: "ca", hyphenate: false, ligatures: false)
#set par(leading: 0.6em, spacing: 1.2em)
#set page(
  width: doc.page.at(0) * 1mm,
  height: doc.page.at(1) * 1mm,
  margin: (x: doc.margin * 1mm, top: 25mm, bottom: 19mm),
  header-ascent: 5mm,
  header: block(stroke: (bottom: rule), inset: (bottom: 2mm), grid(
    columns: (auto, 1fr, auto),
    align: bottom,
    if doc.logo != none { pad(right: 3mm, picture(doc.logo)) },
    text(size: 7.5pt, fill: colour("quiet"), styled(doc.header)),
    pad(left: 3mm, text(size: 10pt, weight: "bold", fill: colour("bad"), doc.marks)),
  )),
  footer: context text(size: 7pt, fill: colour("quiet"))[
    #doc.footer #h(1fr) Page #counter(page).display() of #counter(page).final().first()
  ],
)
#show regex("[0-9.]+ ([AV]/m|%)|[0-9.]+ mm\\b"): box
#show heading: set text(fill: colour("accent"))
#show heading.where(level: 1): set text(size: 12pt)
#show heading.where(level: 1): set block(above: 7mm, below: 3mm)
#show heading.where(level: 2): set text(size: 9.5pt)
#show heading.where(level: 2): set block(above: 5mm, below: 2.5mm)

#let cell(item, height) = table.cell(
  colspan: item.span,
  ..if item.span > 1 { (align: left) },
  breakable: item.breakable,
  ..if item.style == "missing" { (fill: colour("missing")) },
  if height > 0 { block(inset: (bottom: height * 1mm - 4mm), styled(item)) } else { styled(item) },
)

#let tabulated(item) = {
  let named = item.headings.len() == 0
  if item.caption.text != "" { block(sticky: true, above: 4.5mm, below: 1.8mm, caption(item.caption)) }
  set text(size: if item.widths.len() > 8 { 6.8pt } else { 7.5pt })
  block(below: 3.5mm, breakable: item.breakable, table(
    columns: item.widths.map(width => width * 1mm),
    align: (x, _) => if x in item.right { right } else { left },
    inset: (x, _) => (left: if x - 1 in item.right and x not in item.right { 3mm } else { 1.2mm }, right: 1.2mm, y: 1.3mm),
    stroke: (x: none, y: rule),
    fill: (x, y) => if (named and x == 0) or (not named and y == 0) { colour("shade") },
    ..if not named { (table.header(..item.headings.map(heading => table.cell(breakable: false, styled(heading)))),) },
    ..item.rows.flatten().map(entry => cell(entry, item.row_height)),
  ))
}

#let banner(item) = {
  let tone = colour(item.verdict)
  block(above: 8mm, below: 6mm, grid(
    columns: (1.35fr, ..item.figures.map(_ => 1fr)),
    align: center + horizon,
    inset: (x: 2mm, y: 5mm),
    stroke: (x: none, y: 1pt + tone),
    grid.cell(fill: tone, text(fill: white)[#text(size: 7.5pt)[Verdict] \ #text(size: 16pt, strong(upper(item.verdict)))]),
    ..item.figures.map(((label, value)) => [#text(size: 7.5pt, fill: colour("quiet"), label) \ #text(size: 14pt, strong(value))]),
  ))
}

#if doc.enclosure != none {
  pdf.attach(doc.enclosure.name, relationship: "data", mime-type: "text/csv", description: doc.enclosure.description)
}
#context [#metadata(query(heading.where(level: 1)).map(chapter => chapter.location().page())) <chapter-pages>]

#for (index, item) in doc.blocks.enumerate() {
  if item.kind == "heading" and item.level == 0 {
    v(6mm)
    block(below: 4.5mm, text(size: 23pt, weight: "bold", fill: colour("accent"), styled(item.text)))
  } else if item.kind == "heading" {
    if item.new_page { pagebreak(weak: true) }
    heading(level: item.level, styled(item.text))
  } else if item.kind == "paragraph" {
    let introduces = index > 0 and doc.blocks.at(index - 1).kind == "heading" and doc.blocks.at(index - 1).level > 0
    block(sticky: introduces, par(styled(item.text)))
  } else if item.kind == "table" {
    tabulated(item)
  } else if item.kind == "banner" {
    banner(item)
  } else if item.kind == "contents" {
    block(breakable: false, above: 9mm, {
      heading(level: 2, outlined: false)[Contents]
      outline(title: none, depth: 1)
      [#metadata(none) <cover-end>]
    })
    // The cover stands alone, unless it has run over.
    context if locate(<cover-end>).page() == 1 { pagebreak() }
  } else if item.kind == "pictures" {
    block(breakable: false, above: 3mm, below: 3.5mm, grid(
      columns: item.pictures.map(_ => 1fr),
      column-gutter: 3mm,
      row-gutter: 1.2mm,
      align: (_, y) => center + if y == 0 { bottom } else { top },
      ..item.pictures.map(picture),
      ..item.pictures.map(entry => caption(entry.caption)),
    ))
  }
}
