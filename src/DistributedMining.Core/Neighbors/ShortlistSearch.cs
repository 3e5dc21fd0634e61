using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>Answers queries by measuring the points that a search of an index shortlists. It serves one thread.</summary>
/// <param name="index">The index.</param>
/// <param name="candidates">Searches a group of shards.</param>
/// <param name="metric">Decides among the shortlisted.</param>
/// <param name="open">Gives one of those shards. It is asked at most once for each.</param>
internal sealed class ShortlistSearch(CellIndex index, ICandidateSearch candidates, SearchMetric metric, Func<int, SearchedPoints> open)
{
    private const int MaxQueries = 2048, MaxShortlisted = 1 << 17;

    private readonly SearchedPoints?[] shards = new SearchedPoints?[PointIds.MaxShards];

    public static long BytesFor(CellIndex index, int queries, int k, int shortlisted) =>
        index.Space.BytesToProject(Math.Min(queries, MaxQueries)) + (16L * queries * k)
        + (Math.Min(queries, ChunkFor(k, shortlisted)) * (256 + (20L * Math.Max(k, shortlisted))))
        + Math.Min(6 << 20, (20L * queries * index.CellCount) + (1 << 17));

    /// <summary>A query's list depends on no other query. It is short if the search finds too few points.</summary>
    [MethodImpl(Lanes.Hot)]
    public NeighborLists Run(PointSet queries, int k, int shortlisted, CancellationToken cancellation)
    {
        var heaps = new NeighborHeaps(queries.Count, k);
        for (int first = 0, chunk = ChunkFor(k, shortlisted); first < queries.Count; first += chunk)
        {
            int count = Math.Min(chunk, queries.Count - first);
            CandidateIds found =
                candidates.Find(index.Space.Project(queries, first, count, areQueries: true), Math.Max(k, shortlisted), cancellation);
            Measure(default, 0, [], found[0], heaps);
            for (int i = 0; i < count; i++)
            {
                Measure(queries.Read(first + i), first + i, found[i], i + 1 < count ? found[i + 1] : [], heaps);
            }
        }

        return heaps.ToLists();
    }

    private static int ChunkFor(int k, int shortlisted) => Math.Clamp(MaxShortlisted / Math.Max(k, shortlisted), 1, MaxQueries);

    /// <summary>The points of the coming query are asked for meanwhile.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Measure(ReadOnlySpan<double> values, int query, ReadOnlySpan<int> ids, ReadOnlySpan<int> coming, NeighborHeaps heaps)
    {
        for (int i = 0; i < Math.Max(ids.Length, coming.Length); i++)
        {
            ReadOnlySpan<byte> next = i < coming.Length ? ShardOf(coming[i]).Points.Stored(PointIds.PointOf(coming[i]), 1) : default;
            if (i >= ids.Length)
            {
                Lanes.Prefetch(next);
                continue;
            }

            (SearchedPoints part, int point) = (ShardOf(ids[i]), PointIds.PointOf(ids[i]));
            heaps.Offer(query, metric.Between(values, part.Points, point, next), part.Row(point));
        }
    }

    [MethodImpl(Lanes.Inline)]
    private SearchedPoints ShardOf(int id) => shards[PointIds.ShardOf(id)] ??= open(PointIds.ShardOf(id));
}
