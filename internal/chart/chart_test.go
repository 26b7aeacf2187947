package chart

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A picture is what an XML parser finds in a chart.
type picture struct {
	texts []string
	paths []element
}

type element struct {
	XMLName  xml.Name
	Data     string    `xml:"d,attr"`
	Style    string    `xml:"style,attr"`
	Text     string    `xml:",chardata"`
	Children []element `xml:",any"`
}

func render(t *testing.T, c Chart) (p picture) {
	t.Helper()
	svg, err := c.SVG()
	if err != nil {
		t.Fatal(err)
	}
	var root element
	if err := xml.Unmarshal(svg, &root); err != nil || !bytes.HasPrefix(svg, []byte("<svg ")) {
		t.Fatalf("not an SVG element (%v): %s", err, svg)
	}
	for queue := root.Children; len(queue) > 0; queue = append(queue[1:], queue[0].Children...) {
		switch e := queue[0]; e.XMLName.Local {
		case "text":
			p.texts = append(p.texts, e.Text)
		case "path":
			p.paths = append(p.paths, e)
		case "g":
		default:
			t.Fatalf("unexpected <%s>", e.XMLName.Local)
		}
	}
	return p
}

var coordinates = regexp.MustCompile(`[ML]([^,]+),([^MLAZ]+)`)

type box struct{ left, right, bottom, top float64 }

// boxes returns the bounds of the paths of a style, in the order drawn.
func (p picture) boxes(style string) (boxes []box) {
	for _, path := range p.paths {
		if !strings.Contains(path.Style, style) {
			continue
		}
		b := box{math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)}
		for _, match := range coordinates.FindAllStringSubmatch(path.Data, -1) {
			x, _ := strconv.ParseFloat(match[1], 64)
			y, _ := strconv.ParseFloat(match[2], 64)
			b = box{min(b.left, x), max(b.right, x), min(b.bottom, y), max(b.top, y)}
		}
		boxes = append(boxes, b)
	}
	return boxes
}

const firstFill, secondFill, firstStroke = "fill:#0072B2", "fill:#E69F00", "stroke:#0072B2"

func near(a, b float64) bool { return math.Abs(a-b) < 0.05 }

func TestBarsAreToScaleAndSideBySide(t *testing.T) {
	p := render(t, Chart{X: Axis{Categories: []string{"few", "many"}}, Series: []Series{
		{Style: Bars, Points: []Point{{X: 0, Y: 10}, {X: 1, Y: 30}}},
		{Style: Bars, Points: []Point{{X: 0, Y: 20, Low: 10, High: 30}, {X: 1, Y: math.NaN(), Note: "overload"}}},
	}, Rules: []Rule{{At: []float64{20}}}})
	first, second := p.boxes(firstFill), p.boxes(secondFill)
	if len(first) != 2 || len(second) != 1 {
		t.Fatalf("the bars are %v and %v", first, second)
	}
	ten, twenty, thirty := first[0], second[0], first[1]
	if !near(3*(ten.top-ten.bottom), thirty.top-thirty.bottom) || !near(ten.right, twenty.left) ||
		!near(ten.right-ten.left, thirty.right-thirty.left) {
		t.Errorf("the bars are %v and %v", first, second)
	}
	if stem := p.boxes("stroke-width:0.8")[0]; !near(stem.bottom, ten.top) || !near(stem.top, thirty.top) {
		t.Errorf("the error bar is %v", stem)
	}
	if rule := p.boxes("stroke-dasharray")[0]; !near(rule.top, twenty.top) {
		t.Errorf("the rule is %v", rule)
	}
	if !slices.Contains(p.texts, "overload") || !slices.Contains(p.texts, "many") {
		t.Errorf("the texts are %q", p.texts)
	}
}

func TestLogAxisSpacesRatiosEqually(t *testing.T) {
	bars := render(t, Chart{Y: Axis{Log: true}, Series: []Series{
		{Style: Bars, Points: []Point{{X: 1, Y: 1}, {X: 2, Y: 100}, {X: 3, Y: 10000}, {X: 4, Y: 0}}},
	}}).boxes(firstFill)
	if len(bars) != 3 || !near(bars[1].top-bars[0].top, bars[2].top-bars[1].top) || bars[0].top-bars[0].bottom < 5 {
		t.Errorf("the bars are %v", bars)
	}
}

func TestLinesBreakAtGaps(t *testing.T) {
	points := []Point{{X: 1, Y: 1}, {X: 2, Y: 2}, {X: 3, Y: math.NaN()}, {X: 4, Y: 1}, {X: 5, Y: 2}}
	if lines := render(t, Chart{Series: []Series{{Style: Line, Points: points}}}).boxes(firstStroke); len(lines) != 2 {
		t.Errorf("the lines are %v", lines)
	}
}

func TestTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		axis Axis
		span span
		want string
	}{
		{Axis{}, span{0, 0.55}, "0|0.1|0.2|0.3|0.4|0.5"},
		{Axis{Unit: Count}, span{0.4, 3.6}, "1|2|3"},
		{Axis{Unit: Count}, span{0, 2.2e6}, "0|500k|1M|1.5M|2M"},
		{Axis{Unit: Bytes}, span{0, 1600 << 20}, "0|512 MiB|1 GiB|1.5 GiB"},
		{Axis{Unit: Seconds, Log: true}, span{0.00009, 12}, "100 µs|1 ms|10 ms|100 ms|1 s|10 s"},
		{Axis{Unit: Count, Log: true}, span{0.9, 35}, "1|2|4|8|16|32"},
		{Axis{Log: true}, span{0.9, 21}, "1|2|5|10|20"},
		{Axis{Log: true}, span{1.05, 1.55}, "1.1|1.2|1.3|1.4|1.5"},
	} {
		var labels []string
		for _, tick := range c.axis.ticks(c.span) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, "|"); got != c.want {
			t.Errorf("%+v over %v has the ticks %s, want %s", c.axis, c.span, got, c.want)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const text = `"><script>a&b</script>`
	p := render(t, Chart{Title: text + "\x00", X: Axis{Label: text, Categories: []string{text}}, Y: Axis{Label: text},
		Series: []Series{{Name: text, Points: []Point{{Note: text}}}}, Rules: []Rule{{Name: text}}})
	if found := strings.Count(strings.Join(p.texts, ""), text); found != 7 {
		t.Errorf("the text appears %d times in %q", found, p.texts)
	}
}

func TestAnyValuesStayInsideTheFigure(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values := []float64{0, 0, 1, 1, -3, 0.5, 1e-9, 1e18, 1e18 + 256, math.NaN(), math.Inf(1)}
	value := func() float64 { return values[random.IntN(len(values))] }
	axis := func() Axis { return Axis{Unit: Unit(random.IntN(4)), Log: random.IntN(2) == 0} }
	for range 500 {
		c := Chart{X: axis(), Y: axis(), Rules: []Rule{{At: []float64{value()}, Vertical: random.IntN(2) == 0}}}
		for i := range random.IntN(3) {
			s := Series{Name: fmt.Sprint(i), Style: Style(random.IntN(4))}
			for range random.IntN(4) {
				s.Points = append(s.Points, Point{X: value(), Y: value(), Low: value(), High: value()})
			}
			c.Series = append(c.Series, s)
		}
		for _, b := range render(t, c).boxes("") {
			if inside := b.left >= 0 && b.bottom >= 0 && b.right <= figureWidth && b.top <= figureHeight; !inside {
				t.Fatalf("%+v draws at %v", c, b)
			}
		}
	}
}
