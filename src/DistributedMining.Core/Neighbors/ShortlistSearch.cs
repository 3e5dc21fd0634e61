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
    private const int AtOnce = 16;

    private readonly SearchedPoints?[] shards = new SearchedPoints?[PointIds.MaxShards];

    public static long BytesFor(CellIndex index, int queries, int k, int shortlisted) =>
        index.Space.BytesToProject(queries) + (16L * queries * k) + (32L * shortlisted) + (8L * AtOnce * index.CellCount) + (1 << 20);

    /// <summary>A query's list depends on no other query. It is short if the search finds too few points.</summary>
    [MethodImpl(Lanes.Hot)]
    public NeighborLists Run(PointSet queries, int k, int shortlisted, CancellationToken cancellation)
    {
        (int dimension, LinearMap toCenters) = (index.Space.Dimension, index.ToCenters);
        (var heaps, var shortlist) = (new NeighborHeaps(queries.Count, k), new Shortlist(Math.Max(k, shortlisted)));
        float[] reduced = index.Space.Project(queries, 0, queries.Count, areQueries: true);
        float[] scores = new float[Math.Min(AtOnce, queries.Count) * toCenters.Stride];
        (int[] earlier, int[] later, int waiting) = (new int[shortlist.Size], new int[shortlist.Size], 0);
        for (int query = 0; query < queries.Count; query++)
        {
            if (query % AtOnce == 0)
            {
                cancellation.ThrowIfCancellationRequested();
                toCenters.Apply(reduced.AsSpan(query * dimension, Math.Min(AtOnce, queries.Count - query) * dimension), dimension, scores);
            }

            candidates.Find(reduced.AsSpan(query * dimension, dimension), scores.AsSpan(query % AtOnce * toCenters.Stride), shortlist);
            int found = shortlist.Take(later);

            // The points of this query are asked for while those of the last are measured.
            Measure(queries, query - 1, earlier.AsSpan(0, waiting), later.AsSpan(0, found), heaps);
            (earlier, later, waiting) = (later, earlier, found);
        }

        Measure(queries, queries.Count - 1, earlier.AsSpan(0, waiting), [], heaps);
        return heaps.ToLists();
    }

    [MethodImpl(Lanes.Hot)]
    private void Measure(PointSet queries, int query, ReadOnlySpan<int> ids, ReadOnlySpan<int> coming, NeighborHeaps heaps)
    {
        ReadOnlySpan<double> values = ids.IsEmpty ? default : queries.Read(query);
        for (int i = 0; i < Math.Max(ids.Length, coming.Length); i++)
        {
            if (i < coming.Length)
            {
                Lanes.Prefetch(ShardOf(coming[i]).Points.Stored(PointIds.PointOf(coming[i]), 1));
            }

            if (i < ids.Length)
            {
                (SearchedPoints part, int point) = (ShardOf(ids[i]), PointIds.PointOf(ids[i]));
                heaps.Offer(query, metric.Between(values, part.Points.Read(point)), part.Row(point));
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private SearchedPoints ShardOf(int id) => shards[PointIds.ShardOf(id)] ??= open(PointIds.ShardOf(id));
}
