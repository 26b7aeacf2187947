// Package chart draws lines, points and bars as SVG, in one style, with
// gonum/plot. Series differ in shape as well as in colour, and the colours are
// Okabe and Ito's, which colour-blind readers can tell apart.
package chart

import (
	"bytes"
	"fmt"
	"html"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Chart is one figure. Its legend lists the series and rules that have names.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	Rules  []Rule
	// Wide makes the figure twice as wide.
	Wide bool
}

// Style says how a series is drawn.
type Style uint8

// The styles.
const (
	LinePoints Style = iota
	Line
	Points
	// Bars rise from the bottom of the chart. Bars at one X stand side by side.
	Bars
)

// A Series is one set of points, joined in their order if the style has a line.
type Series struct {
	Name   string
	Style  Style
	Points []Point
}

// A Point is one value. One whose Y is NaN, or off a log axis, leaves a gap.
type Point struct {
	X, Y float64
	// Low and High are the ends of an error bar, which is drawn if Low < High.
	Low, High float64
	// Note is written above the point, or upright in its gap: "overload", say.
	Note string
}

// A Rule is a dashed line across the chart, such as a limit.
type Rule struct {
	Name string
	// At lists places on the Y axis or, with Vertical, on the X axis.
	At       []float64
	Vertical bool
}

// Sizes, in points.
const (
	figureWidth, figureHeight = 400, 260
	margin                    = 8
	textSize, titleSize       = 10, 12
)

// SVG returns an <svg> element, which is both a whole file and fit to stand
// inside an HTML page. All text in it is escaped.
func (c Chart) SVG() ([]byte, error) { return Grid([]Chart{c}) }

// Grid is [Chart.SVG] for one or more charts, two to a row.
func Grid(charts []Chart) ([]byte, error) {
	tiles := draw.Tiles{Cols: min(len(charts), 2), Rows: (len(charts) + 1) / 2}
	width := vg.Length(figureWidth * tiles.Cols)
	if charts[0].Wide {
		width *= 2
	}
	canvas := vgsvg.New(width, vg.Length(figureHeight*tiles.Rows))
	whole := draw.New(canvas)
	whole.SetColor(paper)
	whole.Fill(whole.Path())
	var titles []string
	for i, c := range charts {
		area := draw.Crop(tiles.At(whole, i%2, i/2), margin, -2*margin, margin, -margin)
		p, legend := c.plot()
		p.Draw(drawLegend(drawTitle(area, c.Title), legend))
		titles = append(titles, oneLine(c.Title))
	}

	var document bytes.Buffer
	if _, err := canvas.WriteTo(&document); err != nil {
		return nil, err
	}
	_, rest, _ := strings.Cut(document.String(), "<svg ")
	// Arial and Helvetica have the same widths, for machines without Liberation.
	rest = strings.ReplaceAll(rest, `"font-family:Liberation Sans;`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`)
	return fmt.Appendf(nil, `<svg role="img" aria-label="%s" %s`, html.EscapeString(strings.Join(titles, "; ")), rest), nil
}

func (c Chart) plot() (*plot.Plot, []legendEntry) {
	p := plot.New()
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = faint, nil
	p.Add(grid)

	bars := layOutBars(c.Series)
	var legend []legendEntry
	for i, s := range c.Series {
		drawn := seriesPlotter{Series: s, chart: &c, look: lookOf(i), bars: bars, index: i}
		p.Add(drawn)
		legend = append(legend, legendEntry{s.Name, drawn})
	}
	for i, r := range c.Rules {
		drawn := rulePlotter{Rule: r, chart: &c, line: ruleLine(i)}
		p.Add(drawn)
		legend = append(legend, legendEntry{r.Name, drawn})
	}
	xs, ys := c.extents(bars)
	c.X.apply(&p.X, c.X.snug(xs))
	c.Y.apply(&p.Y, c.Y.rounded(ys))
	return p, legend
}

// extents returns the values that each axis has to show.
func (c Chart) extents(bars barLayout) (xs, ys []float64) {
	for _, s := range c.Series {
		for _, point := range s.Points {
			xs, ys = append(xs, point.X), append(ys, point.Y)
			if s.Style == Bars {
				xs = append(xs, point.X-bars.pitch/2, point.X+bars.pitch/2)
			}
			if point.Low < point.High {
				ys = append(ys, point.Low, point.High)
			}
		}
	}
	for _, r := range c.Rules {
		if r.Vertical {
			xs = append(xs, r.At...)
		} else {
			ys = append(ys, r.At...)
		}
	}
	return xs, ys
}

func textStyle(size vg.Length) draw.TextStyle {
	return draw.TextStyle{Color: ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

// oneLine replaces the characters that would break a line, or the XML.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}
