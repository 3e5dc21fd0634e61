using System.Text.Json;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

/// <summary>Searches written straight from their definitions, and files for the commands to read.</summary>
internal static class PlainNeighbors
{
    public static double Between(NeighborMetric metric, double[] a, double[] b)
    {
        double dot = 0, aa = 0, bb = 0, squares = 0, steps = 0;
        for (int j = 0; j < a.Length; j++)
        {
            (dot, aa, bb) = (dot + (a[j] * b[j]), aa + (a[j] * a[j]), bb + (b[j] * b[j]));
            (squares, steps) = (squares + ((a[j] - b[j]) * (a[j] - b[j])), steps + Math.Abs(a[j] - b[j]));
        }

        return metric switch
        {
            NeighborMetric.Euclidean => Math.Sqrt(squares),
            NeighborMetric.Manhattan => steps,
            NeighborMetric.Dot => -dot,
            _ => aa * bb == 0 ? 1 : 1 - (dot / Math.Sqrt(aa * bb)),
        };
    }

    public static Neighbor[] Nearest(NeighborMetric metric, double[][] rows, double[] query, int k) =>
        [.. rows.Select((row, number) => new Neighbor(Between(metric, query, row), number)).OrderBy(found => found.Distance).Take(k)];

    public static Neighbor[][] ToArrays(this NeighborLists lists) =>
        [.. Enumerable.Range(0, lists.Count).Select(query => lists[query].ToArray())];

    public static Matrix Uniform(int rows, int dimension, int seed = 1)
    {
        var random = new Random(seed);
        return new Matrix(dimension, [.. Enumerable.Range(0, rows * dimension).Select(_ => random.NextDouble())]);
    }

    public static Matrix Rows(this Matrix points, Range rows) => points.Take([.. Enumerable.Range(0, points.Count).Take(rows)]);

    /// <summary>The columns x0, x1 and so on, and y if a row's further value is given.</summary>
    public static string Csv(this Scratch scratch, string name, Matrix points, Func<int, object> y = null) => scratch.Write(
        name,
        string.Join(',', Enumerable.Range(0, points.Dimension).Select(j => $"x{j}")) + (y is null ? "\n" : ",y\n") + string.Concat(
            points.ToRows()
            .Select((row, number) =>
                string.Join(',', Dmine.Words([.. row.Cast<object>(), .. y is null ? [] : new[] { y(number) }])) + "\n")));

    public static JsonElement[] Column(this Outcome outcome, string name)
    {
        int column = outcome.Result.GetProperty("columns").EnumerateArray().Index()
            .Single(pair => pair.Item.GetProperty("name").ValueEquals(name)).Index;
        return [.. outcome.Result.GetProperty("rows").EnumerateArray().Select(row => row[column])];
    }

    public static double[] Numbers(this Outcome outcome, string name) => [.. outcome.Column(name).Select(cell => cell.GetDouble())];

    public static string Texts(this Outcome outcome, string name) => string.Join(' ', outcome.Column(name));

    public static double Figure(this Outcome outcome, string name) => outcome.Result.GetProperty(name).GetDouble();

    /// <summary>A reference file's first four fifths, and the rest.</summary>
    public static (string Base, string Queries) SplitReference(this Scratch scratch, string name)
    {
        using Stream file = File.OpenRead(ReferenceData.PathOf(name));
        using var reader = new StreamReader(name.EndsWith(".gz", StringComparison.Ordinal)
            ? new System.IO.Compression.GZipStream(file, System.IO.Compression.CompressionMode.Decompress)
            : file);
        string[] lines = reader.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries);
        int tested = (lines.Length - 1) / 5;
        return (scratch.Write("base.csv", string.Join('\n', lines[..^tested])),
            scratch.Write("queries.csv", string.Join('\n', [lines[0], .. lines[^tested..]])));
    }
}
