using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Estimation;

/// <summary>Lists of different groups, whose first columns are their keys.</summary>
internal static class GroupKeys
{
    public static Batch Pick(Batch rows, int[] columns) =>
        new(new Schema(columns.Select(column => rows.Schema[column])), [.. columns.Select(column => rows.Columns[column])], rows.RowCount);

    public static Batch Of(Batch groups, int keyCount) => Pick(groups, [.. Enumerable.Range(0, keyCount)]);

    /// <summary>The place of each group among others, or -1.</summary>
    public static int[] Find(Batch groups, Batch among, int keyCount) => among.RowCount == 0
        ? [.. Enumerable.Repeat(-1, groups.RowCount)]
        : KeyTable.Of(among, keyCount).Table.Number(Of(groups, keyCount), add: false);

    /// <summary>The places of the groups that are, or are not, among others.</summary>
    public static int[] Matching(Batch groups, Batch among, int keyCount, bool present = true) =>
        [.. Find(groups, among, keyCount).Index().Where(place => (place.Item >= 0) == present).Select(place => place.Index)];

    /// <summary>A condition that the rows of some groups meet. With several keys, the rows of other groups may meet it too.</summary>
    public static Expr Condition(Expr[] keys, Batch groups) => Expr.And(keys.Zip(groups.Columns, (key, values) => values.HasNulls
        ? Expr.Or(Expr.IsNull(key), Expr.In(key, ValueSet.Of(values)))
        : Expr.In(key, ValueSet.Of(values))));
}
