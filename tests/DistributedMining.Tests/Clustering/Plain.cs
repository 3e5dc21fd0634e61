using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Clustering;

/// <summary>The textbook definitions, with no care for speed.</summary>
internal static class Plain
{
    public static double[] Prepare(double[] row, Metric metric)
    {
        double mean = metric == Metric.Correlation ? row.Average() : 0;
        double length = metric is Metric.Cosine or Metric.Correlation ? Math.Sqrt(row.Sum(value => (value - mean) * (value - mean))) : 1;
        return [.. row.Select(value => (value - mean) / length)];
    }

    /// <summary>Of prepared rows.</summary>
    public static double Distance(double[] a, double[] b, Metric metric) => metric switch
    {
        Metric.Euclidean => Math.Sqrt(Points.SquaredDistance(a, b)),
        Metric.Manhattan => a.Zip(b, (x, y) => Math.Abs(x - y)).Sum(),
        _ => 1 - a.Zip(b, (x, y) => x * y).Sum(),
    };

    /// <summary>Each column's median under the Manhattan metric, and otherwise its mean.</summary>
    public static double[] Middle(double[][] rows, Metric metric) => [.. Enumerable.Range(0, rows[0].Length)
        .Select(j => rows.Select(row => row[j]).Where(double.IsFinite).Order().ToArray())
        .Select(
            values => metric == Metric.Manhattan ? (values[values.Length / 2] + values[(values.Length - 1) / 2]) / 2 : values.Average())];
}
