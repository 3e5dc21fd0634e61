using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Tests.Support;

/// <summary>Seeded points, and ways to run a method on them without a cluster.</summary>
internal static class Points
{
    public static readonly int[] Widths = [128, 256, 512];

    public static double Normal(this Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());

    /// <summary>Row i lies in blob i modulo the number of blobs, whose deviation is 1.</summary>
    public static Matrix Blobs(int rows, int dimension, int blobs, double spread, int seed = 1, double offset = 0)
    {
        var random = new Random(seed);
        double[] centers = [.. Enumerable.Range(0, blobs * dimension).Select(_ => spread * random.Normal())];
        return new Matrix(
            dimension, [.. Enumerable.Range(0, rows * dimension).Select(i => offset + (centers[i % centers.Length] + random.Normal()))]);
    }

    public static Matrix WithGaps(this Matrix points, double share, int seed = 1)
    {
        var random = new Random(seed);
        return new Matrix(points.Dimension, [.. points.Values.Select(value => random.NextDouble() < share ? double.NaN : value)]);
    }

    public static Matrix First(this Matrix points, int count) => points.Take([.. Enumerable.Range(0, count)]);

    /// <summary>The columns x0, x1 and so on, and w if there are weights.</summary>
    public static Batch ToBatch(this Matrix points, double[] weights = null)
    {
        double[][] rows = points.ToRows();
        double[][] columns = [.. Enumerable.Range(0, points.Dimension).Select(j => rows.Select(row => row[j]).ToArray())];
        (string Name, double[] Values)[] all =
            [.. columns.Select((values, j) => ($"x{j}", values)).Append(("w", weights)).Where(c => c.Item2 is not null)];
        return new Batch(
            new Schema(all.Select(column => new Field(column.Name, ColumnType.Double))), [.. all.Select(c => new DoubleColumn(c.Values))],
            points.Count);
    }

    /// <summary>The columns x0, x1 and so on with gaps left blank, and then more by row number.</summary>
    public static string ToCsv(this Matrix points, params (string Name, Func<int, object> Value)[] more)
    {
        IEnumerable<object> header = Enumerable.Range(0, points.Dimension).Select(j => $"x{j}").Concat(more.Select(column => column.Name));
        IEnumerable<IEnumerable<object>> rows = points.ToRows()
            .Select(
                (row, i) => row.Select(value => double.IsNaN(value) ? null : (object)value).Concat(more.Select(column => column.Value(i))));
        return string.Concat(rows.Prepend(header).Select(cells => string.Join(',', Dmine.Words([.. cells])) + "\n"));
    }

    public static MemoryRunner Runner(Batch rows, int shardRows = int.MaxValue, long seed = 1, bool keepsNothing = false) => new(
        [.. Enumerable.Range(0, rows.RowCount).Chunk(Math.Min(shardRows, rows.RowCount))
            .Select(part => new MemoryRows(rows.Take(part), part[0]))
            .Select(shard => keepsNothing ? new Forgetful(shard) : (IRowSource)shard)],
        seed);

    public static PointTable Table(
        Matrix points, FeatureChoice choice = null, int shardRows = int.MaxValue, long seed = 1, double[] weights = null) =>
        Table(Runner(points.ToBatch(weights), shardRows, seed), (choice ?? new()) with { Weight = weights is null ? null : "w" });

    public static PointTable Table(MemoryRunner runner, FeatureChoice choice = null) => PointTable.OpenAsync(runner, choice ?? new()).Now();

    /// <summary>Runs a pass over some of the rows as one shard.</summary>
    public static T Pass<T>(Batch rows, int start, int end, FeatureSpace space, IPass<T> pass)
        where T : Core.ISummary<T> =>
            PointShard.Run(new MemoryRows(rows.Take([.. Enumerable.Range(start, end - start)]), start), space, pass.Run);

    /// <summary>The result of a task over rows in memory, which is complete already.</summary>
    public static T Now<T>(this Task<T> task) => task.GetAwaiter().GetResult();

    /// <summary>A reference file's features, without its label.</summary>
    public static Matrix Reference(string name)
    {
        using Stream file = File.OpenRead(ReferenceData.PathOf(name));
        using var reader = new StreamReader(name.EndsWith(".gz", StringComparison.Ordinal)
            ? new System.IO.Compression.GZipStream(file, System.IO.Compression.CompressionMode.Decompress)
            : file);
        int dimension = reader.ReadLine().Split(',').Count(column => column != "label");
        return Matrix.Of(dimension, reader.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => line.Split(',').Take(dimension).Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray()));
    }

    public static double SquaredDistance(double[] a, double[] b)
    {
        double sum = 0;
        for (int j = 0; j < a.Length; j++)
        {
            sum += (a[j] - b[j]) * (a[j] - b[j]);
        }

        return sum;
    }

    public static void AssertClose(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance = 1e-9)
    {
        Assert.Equal(expected.Count(), actual.Count());
        Assert.All(expected.Zip(actual), pair => Assert.Equal(pair.First, pair.Second, tolerance * Math.Max(1, Math.Abs(pair.First))));
    }

    /// <summary>A shard with no memory to spare.</summary>
    private sealed class Forgetful(MemoryRows rows) : IRowSource
    {
        public Schema Schema => rows.Schema;

        public int RowCount => rows.RowCount;

        public CancellationToken Cancellation => default;

        public Column Column(int index) => rows.Column(index);

        public long RowNumber(int row) => rows.RowNumber(row);

        public T Take<T>(string name)
            where T : class => null;

        public void Keep(string name, object value, long bytes)
        {
        }

        public void Reserve(long bytes)
        {
        }

        public bool TryReserve(long bytes) => false;

        public void Release(long bytes)
        {
        }
    }
}
