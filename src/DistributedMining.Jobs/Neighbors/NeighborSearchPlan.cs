using System.IO.Hashing;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;
using DistributedMining.Sql;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Some consecutive queries of a batch.</summary>
internal readonly record struct QuerySlice(Matrix Batch, int First, int Count, TermVectors? Terms = null)
{
    public PointSet Points => PointSet.Of(Values, Batch.Dimension, null);

    private ReadOnlyMemory<double> Values => Batch.Values.AsMemory(First * Batch.Dimension, Count * Batch.Dimension);

    public Matrix ToMatrix() => Count == Batch.Count ? Batch : new Matrix(Batch.Dimension, Values.ToArray());
}

/// <summary>A condition that the rows which are found must pass.</summary>
/// <param name="Condition">Over the searched table's columns.</param>
/// <param name="Name">Says everything that it depends on.</param>
internal sealed record SearchFilter(RowExpression Condition, string Name)
{
    public static SearchFilter Of(string sql, Schema schema, string? timeZone) =>
        new(RowExpression.BindCondition(sql, schema, timeZone), $"{timeZone} where {sql}");

    public static SearchFilter Of(Expr condition) =>
        new(new RowExpression(condition), Convert.ToHexString(XxHash128.Hash(Codec.Encode(condition))));

    public override string ToString() => Name;
    /// <summary>A shard's points that pass, in rising order.</summary>
    public int[] Passing(TaskContext context, SearchedSpace searched, Shard shard) =>
        context.Shared($"{shard.Key} {shard.FirstRow} {searched.Name} {this}", () =>
        {
            using TaskContext reading = context.Nested();
            int[] rows = Condition.Matches(reading.Open(shard));
            if (searched.Space.Dropped != RowExclusion.None && searched.Open(reading, shard) is var all)
            {
                rows = [.. Enumerable.Range(0, all.Points.Count)
                    .Where(point => Array.BinarySearch(rows, (int)(all.Row(point) - shard.FirstRow)) >= 0)];
            }

            return (rows, 256L + (sizeof(int) * rows.Length));
        });
}

/// <summary>How a group of shards is searched.</summary>
/// <param name="Searched">The rows.</param>
/// <param name="Stored">Their index; null for an exact search.</param>
/// <param name="Effort">How hard to look in it.</param>
/// <param name="Filter">Null if every row may be found.</param>
/// <param name="AreMany">Whether the job has enough queries to pay for a tree.</param>
internal sealed record NeighborSearchPlan(
    SearchedSpace Searched, StoredIndex? Stored, SearchEffort? Effort, SearchFilter? Filter, bool AreMany)
{
    public NeighborLists Run(TaskContext context, SearchGroup group, QuerySlice queries, int k) => Searched.Space.IsGeodesic
        ? Search(context, group, queries, k).Rescaled(PlaceEncoder.ArcOf)
        : Search(context, group, queries, k);

    private NeighborLists Search(TaskContext context, SearchGroup group, QuerySlice queries, int k) => Stored?.IndexOn(context) switch
    {
        _ when queries.Terms is { } terms => ByWords(context, group, terms.Take(Enumerable.Range(queries.First, queries.Count)), k),
        CellIndex cells => ByCells(context, group, cells, queries, k),
        HyperplaneIndex planes => ByHyperplanes(context, group, planes, queries.ToMatrix(), k),
        _ => Exactly(context, group, queries.ToMatrix(), k),
    };

    private NeighborLists Exactly(TaskContext context, SearchGroup group, Matrix queries, int k)
    {
        (Shard first, int dimension, SearchMetric metric) = (group.Shards[0], queries.Dimension, Searched.Metric);
        context.Reserve(ExactSearch.BytesFor(queries.Count, dimension, k));
        if (AreMany && Filter is null && group.Shards.Length == 1 && metric is { Kind: NeighborMetric.Euclidean, Distance.HasGaps: false }
            && dimension <= TreeSearch.MaxDimensions && TreeSearch.BytesFor(first.Rows, dimension) <= context.WorkingMemory
            && Searched.Open(context, first) is var part && part.Points.Count >= 64 << dimension)
        {
            return Searched.TreeOf(context, first, part).Run(queries, k, context.Cancellation);
        }

        return ExactSearch.Run(metric, Parts(), queries, k, context.Cancellation);

        // One shard is open at a time.
        IEnumerable<SearchedPoints> Parts()
        {
            foreach (Shard shard in group.Shards)
            {
                using TaskContext reading = context.Nested();
                if (Filter?.Passing(reading, Searched, shard) is var passing and not [])
                {
                    yield return passing is null ? Searched.Open(reading, shard) : Searched.Open(reading, shard).Take(passing);
                }
            }
        }
    }

    private NeighborLists ByWords(TaskContext context, SearchGroup group, TermVectors queries, int k)
    {
        context.Reserve(queries.Bytes + (16L * queries.Count * k));
        (var heaps, var text) = (new NeighborHeaps(queries.Count, k), (TextEncoder)Searched.Space.Encoders![0]);
        foreach (Shard shard in group.Shards)
        {
            using TaskContext reading = context.Nested();
            ShardRows rows = reading.Open(shard);
            TermVectors index = rows.Cached($"inverted {text.NameOf(Searched.Space.Text!.ColumnsIn(rows.Schema))}", () =>
            {
                TermVectors built = Searched.Space.TermsOf(rows).Transpose(text.WordCount);
                return (built, built.Bytes);
            });
            reading.Reserve(index.Bytes + (8L * shard.Rows));
            SparseSearch.Run(index, shard.Rows, shard.FirstRow, queries, Searched.Kind, heaps, context.Cancellation);
        }

        return heaps.ToLists();
    }

    private NeighborLists ByHyperplanes(TaskContext context, SearchGroup group, HyperplaneIndex index, Matrix queries, int k)
    {
        context.Reserve(ExactSearch.BytesFor(queries.Count, queries.Dimension, k) + index.BytesToEncode(queries.Count));
        IndexedShard[] shards = Array.ConvertAll(
            group.Shards, shard => new IndexedShard(Searched.Open(context, shard), Stored!.OpenPart(context, Searched, shard)));
        return index.Search(Searched.Metric, shards, queries, k, Effort!.Breadth, context.Cancellation);
    }

    /// <summary>Under a filter it scores as many rows as without, and so looks in more cells.</summary>
    private NeighborLists ByCells(TaskContext context, SearchGroup group, CellIndex index, QuerySlice queries, int k)
    {
        (StoredIndex stored, SearchEffort effort) = (Stored!, Effort!);
        CellLists lists = stored.OpenLists(context, Searched, group);
        long budget = Math.Max(2L * Math.Max(k, effort.Shortlist), (long)effort.Breadth * lists.AllPoints / index.CellCount);
        int[][]? passing = Filter is null ? null : Array.ConvertAll(group.Shards, shard => Filter.Passing(context, Searched, shard));
        if ((passing?.Sum(points => points.Length) ?? lists.Points) <= budget)
        {
            return Exactly(context, group, queries.ToMatrix(), k);
        }

        if (passing is not null)
        {
            string name = $"{group.Id:x} {group.Shards[0].FirstRow} {stored.Name} {Filter}";
            lists = lists with { Findable = context.Shared(name, () => (lists.Where(passing), lists.Findable.Bytes)) };
        }
        context.Reserve(ShortlistSearch.BytesFor(index, queries.Count, k, Math.Max(effort.Shortlist, 16 * effort.Beam)));
        ICandidateSearch candidates = effort.Beam > 0 && group.HasGraph && Filter is null
            ? new GraphSearch(
                index, lists, stored.OpenPoints(context, Searched, group), stored.OpenLinks(context, Searched, group),
                Math.Max(k, effort.Beam), effort.AvoidsOwnPoint)
            : new CellSearch(index, lists, effort.ScansAll ? lists.Points : (int)budget);
        return new ShortlistSearch(index, candidates, Searched.Metric, place => Searched.Open(context, group.Shards[place]))
            .Run(queries.Points, k, effort.Shortlist, context.Cancellation)
            .Completed(queries.Batch, lacking => Exactly(context, group, lacking, k), queries.First);
    }
}
