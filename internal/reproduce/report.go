package reproduce

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/gust-testbed/gust/internal/outfile"
	"github.com/gust-testbed/gust/internal/report"
	"github.com/gust-testbed/gust/internal/version"
)

// figures draws a claim's first seed: as the claim asks, or else the FCTs of its first points.
func (c Claim) figures(runs Runs) []report.Figure {
	if c.Figures != nil {
		return c.Figures(runs)
	}
	const most = 4
	var figures []report.Figure
	for _, p := range c.Points[:min(len(c.Points), most)] {
		figures = append(figures, report.FCTFigure(c.ID+": "+cmp.Or(p.Name, "completion times"), runs[p.Name], nil))
	}
	return figures
}

// save writes the rows as one report, and as JSON.
func save(rows []Row, opts Options) error {
	var claims []report.Claim
	for _, row := range rows {
		c := report.Claim{
			ID: row.ID, SetUp: row.SetUp(),
			Verdict: string(row.Verdict), Cause: row.Cause, Figures: row.figures,
		}
		for _, f := range row.Findings {
			c.Findings = append(c.Findings, report.Finding{What: f.What, Paper: f.Paper, Ours: f.Ours, Verdict: string(f.Verdict)})
		}
		claims = append(claims, c)
	}
	if err := outfile.WriteJSON(filepath.Join(opts.Out, "claims.json"), rows); err != nil {
		return err
	}
	return report.OfClaims(claims,
		report.Fact{Name: "Gust", Value: version.String()},
		report.Fact{Name: "Testbed", Value: "sim"},
		report.Fact{Name: "Flow counts", Value: opts.size()},
	).Save(filepath.Join(opts.Out, report.File))
}

// SetUp says what was run for the row.
func (r Row) SetUp() string {
	if r.Seeds == 1 {
		return r.Source + "; seed 1"
	}
	return fmt.Sprintf("%s; seeds 1 to %d", r.Source, r.Seeds)
}
