using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Clustering;

/// <summary>The ground that each mode gathers its rows from, under the contours of their density.</summary>
internal static class BasinMap
{
    private const int Across = 120, Upwards = 90, Levels = 6;

    // A cell belongs to a basin if a point lies within so many cells of it.
    private const int Reach = 6;

    // The smoothing is this share of what Scott's rule gives, as that rule blurs clusters together.
    private const double Sharpening = 0.4;

    public static void AddTo(ReportSection section, ClusterMap map)
    {
        Plot plot = map.NewPlot();
        (Point Cell, int Label)[] points = [.. map.Cloud.Points.Zip(map.Labels).Where(pair => plot.Holds(pair.First))
            .Select(pair => (new Point(Across * plot.X.Share(pair.First.X), Upwards * plot.Y.Share(pair.First.Y)), pair.Second))];
        foreach (var same in Runs(points, map).GroupBy(run => run.Color))
        {
            plot.Boxes(same.Select(run => (At(run.From, run.Row), At(run.To, run.Row + 1))), same.Key, "band crisp");
        }

        double[,] density = Density([.. points.Select(point => point.Cell)]);
        double peak = density.Cast<double>().Max();
        IEnumerable<Point> contours = Enumerable.Range(0, Levels).SelectMany(
            level => Contour(density, peak * Math.Pow((level + 1.3) / 7, 2)));
        plot.Line(contours.Select(corner => At(corner.X, corner.Y)), Colors.Ink, "contour");
        section.Figure("Basins and density", map.MarkCenters(plot).ToMarkup(),
            "Each place near the rows has the colour of the mode that the nearest drawn row belongs to. The contours are of a Gaussian "
            + "smoothing of the drawn rows in this plane, not of the job's own kernel.");

        Point At(double column, double row) =>
            new(double.Lerp(plot.X.Low, plot.X.High, column / Across), double.Lerp(plot.Y.Low, plot.Y.High, row / Upwards));
    }

    /// <summary>The pieces of a level's line by marching squares, each two points and a break.</summary>
    public static IEnumerable<Point> Contour(double[,] heights, double level)
    {
        for (int i = 0; i + 1 < heights.GetLength(0); i++)
        {
            for (int j = 0; j + 1 < heights.GetLength(1); j++)
            {
                (int I, int J)[] corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)];
                for (int side = 0, crossings = 0; side < 4; side++)
                {
                    ((int I, int J) from, (int I, int J) to) = (corners[side], corners[(side + 1) % 4]);
                    (double a, double b) = (heights[from.I, from.J], heights[to.I, to.J]);
                    if (a > level != b > level)
                    {
                        double share = (level - a) / (b - a);
                        yield return new Point(double.Lerp(from.I, to.I, share), double.Lerp(from.J, to.J, share));
                        if (++crossings % 2 == 0)
                        {
                            yield return new Point(double.NaN, double.NaN);
                        }
                    }
                }
            }
        }
    }

    private static IEnumerable<(string Color, int Row, int From, int To)> Runs((Point Cell, int Label)[] points, ClusterMap map)
    {
        for (int row = 0; row < Upwards; row++)
        {
            (Point Cell, int Label)[] near = [.. points.Where(point => Math.Abs(point.Cell.Y - row - 0.5) <= Reach)];
            string?[] colors = [.. Enumerable.Range(0, Across).Select(column => Nearest(near, column + 0.5, row + 0.5))
                .Select(label => label is null ? null : map.ColorOf(label.Value))];
            for (int from = 0, to = 1; to <= Across; to++)
            {
                if (to == Across || colors[to] != colors[from])
                {
                    if (colors[from] is { } color)
                    {
                        yield return (color, row, from, to);
                    }

                    from = to;
                }
            }
        }
    }

    private static int? Nearest((Point Cell, int Label)[] points, double x, double y)
    {
        (double Squared, int? Label) best = (Reach * Reach, null);
        foreach ((Point cell, int label) in points)
        {
            double squared = ((cell.X - x) * (cell.X - x)) + ((cell.Y - y) * (cell.Y - y));
            best = squared < best.Squared ? (squared, label) : best;
        }

        return best.Label;
    }

    /// <summary>At the cells' corners.</summary>
    private static double[,] Density(Point[] cells)
    {
        double[,] sums = new double[Across + 1, Upwards + 1];
        double width = Math.Max(1.5, Sharpening * Upwards / 3.5 * Math.Pow(cells.Length + 1, -1.0 / 6));
        foreach (Point cell in cells)
        {
            for (int i = Math.Max(0, (int)(cell.X - (4 * width))); i <= Math.Min(Across, cell.X + (4 * width)); i++)
            {
                for (int j = Math.Max(0, (int)(cell.Y - (4 * width))); j <= Math.Min(Upwards, cell.Y + (4 * width)); j++)
                {
                    sums[i, j] += Math.Exp(-(((cell.X - i) * (cell.X - i)) + ((cell.Y - j) * (cell.Y - j))) / (2 * width * width));
                }
            }
        }

        return sums;
    }
}
