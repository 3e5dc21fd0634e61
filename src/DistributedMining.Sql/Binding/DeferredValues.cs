using DistributedMining.Core.Randomness;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>
/// The values of one SELECT that need an operator of their own. Each is first bound as a call on all that it reads of the rows, so that
/// grouping treats it as any other. Its operator is added when its clause's turn comes.
/// </summary>
internal sealed class DeferredValues
{
    private const string WindowName = "window", UnnestName = "unnest";
    private static readonly Expr RowNumber = Expr.Deferred("row", -1, DataType.Integer, []);

    private readonly List<Attach> subqueries = [];
    private readonly List<WindowShape> windows = [];

    /// <summary>Adds columns to some rows, and gives the value over them.</summary>
    public delegate (Plan Plan, Expr Value) Attach(Plan rows, Expr[] arguments);

    public static bool IsWindow(Expr value) => value is { Kind: ExprKind.Deferred, Name: WindowName };

    public static Expr RandomOf(Expr rowNumber, long seed, Place place) => Expr.Call(
        MathFunctions.Random, rowNumber, Expr.Integer((long)new RowRandom(seed, "SQL").Bits(((long)place.Line << 32) + place.Column)));

    public static Expr Random(long seed, Place place) => RandomOf(RowNumber, seed, place);

    public static Expr Unnest(Expr list) =>
        ListBinder.ElementOf(list, Expr.Deferred(UnnestName, 0, DataType.Text, [ListBinder.AsList(list)]));

    public Expr Subquery(Field result, IEnumerable<Expr> arguments, Attach attach)
    {
        subqueries.Add(attach);
        return Expr.Deferred("subquery", subqueries.Count - 1, result.DataType, [.. arguments]) with { FileType = result.FileType };
    }

    public Expr Window(WindowCall call, Expr[] partition, OrderValue[] order)
    {
        var shape = new WindowShape(call.Function.WithArguments([]), call.Function.Arguments.Length, call.Frame, partition.Length,
            [.. order.Select(key => key.Key)]);
        int index = windows.FindIndex(known => known == shape with { Order = known.Order } && known.Order.SequenceEqual(shape.Order));
        windows.AddRange(index < 0 ? [shape] : []);
        Expr[] arguments = [.. partition, .. order.Select(key => key.Value), .. call.Function.Arguments, .. call.Range];
        return Expr.Deferred(WindowName, index < 0 ? windows.Count - 1 : index, call.Function.Type,
            arguments) with
        { FileType = call.Function.FileType };
    }

    /// <summary>Adds the operators that some values need, from the innermost outwards.</summary>
    /// <param name="rows">The rows.</param>
    /// <param name="values">The values, which are replaced by those over the result.</param>
    /// <param name="unnests">Whether the rows may multiply.</param>
    public Plan Expand(Plan rows, Expr[] values, bool unnests = false)
    {
        while (true)
        {
            Expr[] ready = [.. values.SelectMany(value => value.Has(ExprKind.Deferred) ? value.Parts() : [])
                .Where(part => part.Kind == ExprKind.Deferred && !part.Arguments.Any(argument => argument.Has(ExprKind.Deferred)))
                .Where(part => unnests || part.Name != UnnestName).Distinct().OrderBy(part => part.Name == UnnestName)];
            if (ready is not [var first, ..])
            {
                return rows;
            }

            Expr[] together = [.. ready.Where(other => other.Equals(first) || (other.Name == first.Name && SharesOperator(first, other)))];
            (rows, Expr[] results) = Add(rows, together);
            for (int at = 0; at < values.Length; at++)
            {
                values[at] = values[at].Rewrite(
                    part => part.Kind == ExprKind.Deferred && Array.IndexOf(together, part) is int found and >= 0 ? results[found] : null);
            }
        }
    }

    /// <summary>The rows that pass a condition. The terms that need no operator come first, and spare the others rows.</summary>
    public Plan Where(Plan rows, Expr condition)
    {
        ILookup<bool, Expr> terms = Conditions.Terms(condition).ToLookup(term => term.Has(ExprKind.Deferred));
        return terms[true].Aggregate(Plans.Where(rows, Expr.And(terms[false])), (passing, term) =>
        {
            Expr[] expanded = [term];
            return Plans.Where(ExpandForRows(passing, expanded), expanded[0]);
        });
    }

    /// <summary>As <see cref="Expand"/>, for a clause in which the rows can't multiply.</summary>
    public Plan ExpandForRows(Plan rows, Expr[] values)
    {
        rows = Expand(rows, values);
        return Array.Find(values, value => value.Has(ExprKind.Deferred)) is { } left
            ? throw new SqlMistakeException(left.Place, "unnest can stand only in the list of SELECT, and in FROM. Use a subquery.")
            : rows;
    }

    private bool SharesOperator(Expr one, Expr other) => one.Name == UnnestName
        || (IsWindow(one) && windows[one.Index].Order.SequenceEqual(windows[other.Index].Order)
            && one.Arguments.Take(windows[one.Index].KeyCount).SequenceEqual(other.Arguments.Take(windows[other.Index].KeyCount)));

    private (Plan, Expr[]) Add(Plan rows, Expr[] values)
    {
        Expr first = values[0];
        if (first.Name == "subquery")
        {
            (Plan joined, Expr value) = subqueries[first.Index](rows, first.Arguments);
            return (joined, [value]);
        }

        Plan plan = first.Name switch
        {
            UnnestName => new UnnestPlan(rows, [.. values.Select(value => value.Arguments[0])]),
            WindowName when windows[first.Index] is var shape => new WindowPlan(
                rows,
                first.Arguments[..shape.PartitionCount],
                [.. shape.Order.Select((key, at) => new OrderValue(first.Arguments[shape.PartitionCount + at], key))],
                [.. values.Select(value => windows[value.Index].CallOf(value.Arguments[shape.KeyCount..]))]),
            _ => new NumberedPlan(rows),
        };
        return (plan, plan.Columns[rows.Fields.Length..]);
    }

    /// <summary>A window's call without its expressions.</summary>
    private sealed record WindowShape(Expr Function, int ArgumentCount, WindowFrame Frame, int PartitionCount, OrderKey[] Order)
    {
        public int KeyCount => PartitionCount + Order.Length;

        public WindowCall CallOf(Expr[] arguments) =>
            new(Function.WithArguments(arguments[..ArgumentCount]), Frame, arguments[ArgumentCount..]);
    }
}
