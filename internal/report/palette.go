package report

import (
	"html/template"
	"image/color"
	"math"
)

// firstColours start with Okabe and Ito's, which colour-blind readers can tell apart.
var firstColours = []uint32{
	0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x333333, 0x882255,
	0x999933, 0x6a3d9a, 0x8c564b, 0x44aa99, 0xe31a1c, 0x8a8a8a, 0x1b5e20, 0x332288,
}

// palette gives each scheme of a page one colour, in the order in which they appear.
type palette map[string]color.RGBA

func (p palette) of(scheme string) color.RGBA {
	c, ok := p[scheme]
	switch n := len(p); {
	case ok:
	case n < len(firstColours):
		rgb := firstColours[n]
		c = color.RGBA{uint8(rgb >> 16), uint8(rgb >> 8), uint8(rgb), 0xff}
	default:
		// Steps of the golden ratio keep any number of hues apart.
		const chroma = 60
		sin, cos := math.Sincos(2 * math.Pi * math.Phi * float64(n))
		c.R, c.G, c.B = color.YCbCrToRGB(uint8(90+30*(n%3)), uint8(128+chroma*cos), uint8(128+chroma*sin))
		c.A = 0xff
	}
	p[scheme] = c
	return c
}

func (p palette) css(scheme string) template.CSS { return template.CSS(hex(p.of(scheme))) }

// dashes tell apart the series of one scheme.
var dashes = []string{"", "6 3", "1.5 2", "7 2 1.5 2", "3 3", "11 3"}

// tint lightens the colour of a scheme's later variants.
func tint(c color.RGBA, variant int) color.RGBA {
	white := 0.65 * (1 - math.Pow(0.6, float64(variant)))
	mix := func(v uint8) uint8 { return uint8(float64(v) + white*float64(0xff-v)) }
	return color.RGBA{mix(c.R), mix(c.G), mix(c.B), 0xff}
}
