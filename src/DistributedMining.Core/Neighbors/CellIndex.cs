using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>An inverted file: k-means cells, and each point's offset from its centre in a byte a feature. Effort counts cells.</summary>
/// <param name="centers">Of the cells.</param>
/// <param name="scale">Brings offsets near 1, where float32 can square them.</param>
[Stored("CellIndex")]
internal sealed class CellIndex([Stored("centers")] Matrix centers, [Stored("scale")] double scale) : INeighborIndex
{
    public const int SamplePerCell = 48;
    private const int MaxCells = 4096, MaxSampleValues = 1 << 23, Rounds = 8;

    [NonSerialized]
    private CenterIndex? assigner;

    public Matrix Centers => centers;

    public double Scale => scale;

    public int Stride => 5;

    public static int CellsFor(long rows, int dimension) =>
        (int)Math.Clamp(1.5 * Math.Sqrt(rows), 1, Math.Clamp(MaxSampleValues / SamplePerCell / dimension, 16, MaxCells));

    public static CellIndex Train(Matrix sample, int cells, long seed, IWorkspace? workspace = null)
    {
        var random = new RowRandom(seed, "cell centres");
        Matrix start = sample.Take([.. Enumerable.Range(0, sample.Count).OrderBy(point => random.Bits(point)).Take(cells)]);
        Matrix centers = new Lloyd(Rounds, 1e-3).Run(PointTable.InMemory(sample, null, Distance.Euclidean, seed, workspace), start).Centers;
        double[] spacings = [.. Enumerable.Range(0, centers.Count).Select(cell => VectorMath.SquaredDistance(centers[cell], sample[0]))];
        double typical = Math.Sqrt(spacings.Order().ElementAt(spacings.Length / 2));
        return new CellIndex(centers, typical > 0 ? Math.ScaleB(1, -Math.ILogB(typical)) : 1);
    }

    /// <summary>How many points the codes shortlist for the metric.</summary>
    public static int Shortlisted(int k) => k + (k / 2) + 4;

    public int[] Efforts(long rows, int k)
    {
        List<int> probes = [];
        for (long count = 1 + (2L * k * centers.Count / rows); count < centers.Count; count += 1 + (count / 10))
        {
            probes.Add((int)count);
        }

        return [.. probes];
    }

    public long BytesToEncode(int points) => (points * (centers.Dimension + 16L)) + (16L * centers.Values.Length);

    public long BytesToSearch(int queries, int effort) => queries * ((84L * effort) + 256);

    [MethodImpl(Lanes.Hot)]
    public byte[] Encode(PointSet points, CancellationToken cancellation)
    {
        int[] cells = (assigner ??= new CenterIndex(centers, Distance.Euclidean)).Nearest(points, cancellation);
        int dimension = points.Dimension, limit = WholeVectors.StoredLimit(dimension);
        byte[] bytes = new byte[CellFile.Length(centers.Count, points.Count, dimension)];
        Span<int> starts = MemoryMarshal.Cast<byte, int>(bytes.AsSpan())[..(centers.Count + 1)];
        Span<CellEntry> entries = MemoryMarshal.Cast<byte, CellEntry>(bytes.AsSpan(sizeof(int) * starts.Length))[..points.Count];
        Span<byte> codes = bytes.AsSpan(CellFile.CodesAt(centers.Count, points.Count));
        var byCell = CountingSort.Counted(cells, centers.Count);
        float[] whole = new float[dimension];
        for (int point = 0; point < points.Count; point++)
        {
            int place = byCell.NextPlace(cells[point]);
            (double step, double squared) = WholeVectors.Round(points.Read(point), centers[cells[point]], limit, whole);
            entries[place] = new CellEntry(point, (float)(step * scale), (float)(step * scale * step * scale * squared));
            Span<byte> code = codes.Slice(place * dimension, dimension);
            for (int j = 0; j < code.Length; j++)
            {
                code[j] = (byte)float.ConvertToIntegerNative<int>(whole[j]);
            }
        }

        byCell.Starts.CopyTo(starts);
        return bytes;
    }

    public NeighborLists Search(
        SearchMetric metric, IndexedShard[] shards, Matrix queries, int k, int effort, CancellationToken cancellation)
    {
        SearchMetric toCenters = SearchMetric.Of(metric.Kind == NeighborMetric.Cosine ? NeighborMetric.Euclidean : metric.Kind);
        NeighborLists probes = ExactSearch.Run(toCenters, [SearchedPoints.Of(centers)], queries, effort, cancellation);
        NeighborHeaps shortlists = new CellScan(this, metric.Kind, shards, queries, Shortlisted(k)).Run(probes, cancellation);
        return Rerank(metric, shards, queries, k, shortlists).Completed(
            queries, lacking => ExactSearch.Run(metric, shards.Select(shard => shard.Points), lacking, k, cancellation));
    }

    [MethodImpl(Lanes.Hot)]
    private static NeighborLists Rerank(SearchMetric metric, IndexedShard[] shards, Matrix queries, int k, NeighborHeaps shortlists)
    {
        var heaps = new NeighborHeaps(queries.Count, k);
        for (int query = 0; query < queries.Count; query++)
        {
            foreach (Neighbor coming in shortlists.Kept(Math.Min(query + 1, queries.Count - 1)))
            {
                Lanes.Prefetch(shards[coming.Row >> 32].Points.Points.Stored((int)coming.Row, 1));
            }

            foreach (Neighbor candidate in shortlists.Kept(query))
            {
                SearchedPoints part = shards[candidate.Row >> 32].Points;
                int point = (int)candidate.Row;
                heaps.Offer(query, metric.Between(queries[query], part.Points.Read(point)), part.Row(point));
            }
        }

        return heaps.ToLists();
    }
}

/// <summary>A point in its cell: its offset is its code times the step, and has this squared length, both at the index's scale.</summary>
internal readonly record struct CellEntry(int Point, float Step, float Squared);

/// <summary>A shard's part of a <see cref="CellIndex"/>: where each cell starts, then the entries by cell, then their codes.</summary>
internal static class CellFile
{
    /// <summary>Lets a kernel read a whole vector at the end of the last code.</summary>
    private const int Padding = 16;

    public static int CodesAt(int cells, int points) => (sizeof(int) * (cells + 1)) + (Unsafe.SizeOf<CellEntry>() * points);

    public static int Length(int cells, int points, int dimension) => checked(CodesAt(cells, points) + (points * dimension) + Padding);
}
