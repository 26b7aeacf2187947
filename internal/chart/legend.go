package chart

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

type legendEntry struct {
	name   string
	sample plot.Thumbnailer
}

// drawTitle writes at the top left of area, and returns what is left below.
func drawTitle(area draw.Canvas, title string) draw.Canvas {
	if title == "" {
		return area
	}
	area.Max.Y -= titleSize
	area.FillText(textStyle(titleSize), vg.Point{X: area.Min.X, Y: area.Max.Y}, oneLine(title))
	area.Max.Y -= margin / 2
	return area
}

// drawLegend sets the entries in lines across the top of area, where they hide
// no data, and returns what is left below.
func drawLegend(area draw.Canvas, entries []legendEntry) draw.Canvas {
	const sampleWidth, gap, lineHeight = 18, 4, textSize + 4
	style := textStyle(textSize)
	x := area.Max.X // so that the first entry starts a line
	for _, entry := range entries {
		if entry.name == "" {
			continue
		}
		name := oneLine(entry.name)
		width := sampleWidth + gap + style.Width(name)
		if x+width > area.Max.X {
			x, area.Max.Y = area.Min.X, area.Max.Y-lineHeight
		}
		corner := vg.Point{X: x, Y: area.Max.Y}
		entry.sample.Thumbnail(&draw.Canvas{Canvas: area.Canvas,
			Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: sampleWidth, Y: textSize})}})
		area.FillText(style, corner.Add(vg.Point{X: sampleWidth + gap}), name)
		x += width + 3*gap
	}
	area.Max.Y -= margin
	return area
}
