package chart

import (
	"image/color"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	paper = color.White
	ink   = color.Gray{Y: 0x22}
	faint = color.Gray{Y: 0xe0}

	palette = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0x56, 0xb4, 0xe9, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x00, 0x00, 0xff}, {0xf0, 0xe4, 0x42, 0xff},
	}
	shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{},
		draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}}
	dashes = [][]vg.Length{{6, 3}, {1.5, 2.5}, {7, 2.5, 1.5, 2.5}}
)

type look struct {
	line  draw.LineStyle
	glyph draw.GlyphStyle
}

func lookOf(series int) look {
	paint := palette[series%len(palette)]
	return look{draw.LineStyle{Color: paint, Width: 1.5}, draw.GlyphStyle{Color: paint, Radius: 2.8, Shape: shapes[series%len(shapes)]}}
}

func ruleLine(rule int) draw.LineStyle {
	return draw.LineStyle{Color: ink, Width: 1, Dashes: dashes[rule%len(dashes)]}
}

// A barLayout divides the room at each X among the bars that stand there.
type barLayout struct {
	pitch    float64           // the least distance between groups
	seriesAt map[float64][]int // indexes of the series with a bar at an X
}

func layOutBars(all []Series) barLayout {
	layout := barLayout{pitch: 1, seriesAt: map[float64][]int{}}
	for i, s := range all {
		for _, point := range s.Points {
			if s.Style == Bars {
				layout.seriesAt[point.X] = append(layout.seriesAt[point.X], i)
			}
		}
	}
	places := slices.Sorted(maps.Keys(layout.seriesAt))
	for i := 1; i < len(places); i++ {
		if gap := places[i] - places[i-1]; i == 1 || gap < layout.pitch {
			layout.pitch = gap
		}
	}
	return layout
}

func (l barLayout) edges(series int, x float64) (left, right float64) {
	const filled = 0.8
	group := l.seriesAt[x]
	width := filled * l.pitch / float64(len(group))
	left = x - filled*l.pitch/2 + width*float64(slices.Index(group, series))
	return left, left + width
}

// A seriesPlotter stands in for gonum's own plotters, which refuse gaps and
// cannot draw bars on a log axis.
type seriesPlotter struct {
	Series
	look
	chart *Chart
	bars  barLayout
	index int
}

func (s seriesPlotter) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	var path []vg.Point
	for _, point := range s.Points {
		left, right := point.X, point.X
		if s.Style == Bars {
			left, right = s.bars.edges(s.index, point.X)
		}
		if !s.chart.X.shows(left) {
			continue
		}
		at := vg.Point{X: (toX(left) + toX(right)) / 2, Y: c.Min.Y}
		if !s.chart.Y.shows(point.Y) {
			s.drawLine(c, path)
			path = nil
			drawNote(c, at, point.Note, true)
			continue
		}
		at.Y = toY(point.Y)
		path = append(path, at)
		s.drawMark(c, at, toX(right)-toX(left))
		if point.Low < point.High && s.chart.Y.shows(point.High) {
			drawErrorBar(c, at.X, toY(max(point.Low, p.Y.Min)), toY(point.High))
			at.Y = toY(point.High)
		}
		drawNote(c, at, point.Note, false)
	}
	s.drawLine(c, path)
}

func (s seriesPlotter) drawLine(c draw.Canvas, path []vg.Point) {
	switch {
	case s.Style == Line && len(path) == 1: // would not be seen otherwise
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.line.Color, Radius: s.line.Width, Shape: draw.CircleGlyph{}}, path[0])
	case s.Style == Line || s.Style == LinePoints:
		c.StrokeLines(s.line, path)
	}
}

func (s seriesPlotter) drawMark(c draw.Canvas, at vg.Point, barWidth vg.Length) {
	switch s.Style {
	case Bars:
		c.SetColor(s.line.Color)
		c.Fill(vg.Rectangle{Min: vg.Point{X: at.X - barWidth/2, Y: c.Min.Y}, Max: vg.Point{X: at.X + barWidth/2, Y: at.Y}}.Path())
	case Points, LinePoints:
		c.DrawGlyphNoClip(s.glyph, at)
	}
}

func (s seriesPlotter) Thumbnail(c *draw.Canvas) {
	at := c.Center()
	s.drawLine(*c, []vg.Point{{X: c.Min.X, Y: at.Y}, {X: c.Max.X, Y: at.Y}})
	if s.Style == Bars {
		at.Y = c.Max.Y
	}
	s.drawMark(*c, at, c.Size().Y)
}

func drawErrorBar(c draw.Canvas, x, low, high vg.Length) {
	const serif = 2.5
	c.StrokeLines(draw.LineStyle{Color: ink, Width: 0.8},
		[]vg.Point{{X: x, Y: low}, {X: x, Y: high}},
		[]vg.Point{{X: x - serif, Y: low}, {X: x + serif, Y: low}},
		[]vg.Point{{X: x - serif, Y: high}, {X: x + serif, Y: high}})
}

func drawNote(c draw.Canvas, above vg.Point, note string, upright bool) {
	style := textStyle(textSize - 2)
	style.XAlign = draw.XCenter
	if upright {
		style.Rotation, style.XAlign, style.YAlign = math.Pi/2, draw.XLeft, draw.YCenter
	}
	c.FillText(style, above.Add(vg.Point{Y: 3}), oneLine(note))
}

type rulePlotter struct {
	Rule
	chart *Chart
	line  draw.LineStyle
}

func (r rulePlotter) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	for _, at := range r.At {
		if r.Vertical && r.chart.X.shows(at) {
			c.StrokeLine2(r.line, toX(at), c.Min.Y, toX(at), c.Max.Y)
		} else if !r.Vertical && r.chart.Y.shows(at) {
			c.StrokeLine2(r.line, c.Min.X, toY(at), c.Max.X, toY(at))
		}
	}
}

func (r rulePlotter) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(r.line, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}
