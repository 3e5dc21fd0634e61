using System.Runtime.CompilerServices;
using DistributedMining.Core.Neighbors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>
/// The rows in which neighbours are given: the query, the rank, the neighbour, the distance, and any columns of the neighbour.
/// </summary>
internal sealed class NeighborRows
{
    private static readonly string[] OwnColumns = ["_query", "_rank", "_neighbor", "_distance", "_row"];

    /// <param name="source">The searched rows' columns.</param>
    /// <param name="query">The column that names the queries; null for their numbers.</param>
    /// <param name="id">The column that names the neighbours; null for their numbers.</param>
    /// <param name="output">The further columns that the user asked for.</param>
    /// <param name="warn">Told of each that is left out.</param>
    public NeighborRows(Schema source, Field? query, string? id, RowOutput? output, Action<string> warn)
    {
        Field FieldOf(int column) => column < 0 ? OutputShape.RowField : source[column];
        int[] chosen = source.Match(output?.Select ?? []);
        int[] replaced = [.. chosen.Intersect(OwnColumns[..(output?.RowNumbers == true ? 5 : 4)].Select(source.IndexOf))];
        Array.ForEach(replaced, column => warn($"The output's new column '{source[column].Name}' replaces the source's."));
        Fetched =
            [id is null ? -1 : source.Require(id), .. output?.RowNumbers == true ? [-1] : Array.Empty<int>(), .. chosen.Except(replaced)];
        Schema = new Schema([
            (query ?? OutputShape.RowField) with { Name = "_query" },
            new("_rank", ColumnType.Integer),
            FieldOf(Fetched[0]) with { Name = "_neighbor" },
            new("_distance", ColumnType.Double),
            .. Fetched[1..].Select(FieldOf)]);
    }

    /// <summary>The source's columns that it needs of each neighbour, with -1 for its number.</summary>
    public int[] Fetched { get; }

    public Schema Schema { get; }

    /// <param name="lists">The neighbours.</param>
    /// <param name="found">Their <see cref="Fetched"/> columns.</param>
    /// <param name="queries">For each list, its query.</param>
    /// <param name="namesOf">Gives the names of some of those.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Batch ToBatch(NeighborLists lists, Column[] found, int[] queries, Func<int[], Column> namesOf)
    {
        int count = found[0].Length;
        (int[] asked, long[] ranks, double[] distances) = (new int[count], new long[count], new double[count]);
        for (int query = 0, next = 0; query < lists.Count; query++)
        {
            ReadOnlySpan<Neighbor> list = lists[query];
            for (int rank = 0; rank < list.Length; rank++, next++)
            {
                (asked[next], ranks[next], distances[next]) = (queries[query], rank + 1, list[rank].Distance);
            }
        }

        return new Batch(Schema, [namesOf(asked), new IntegerColumn(ranks), found[0], new DoubleColumn(distances), .. found[1..]], count);
    }
}
