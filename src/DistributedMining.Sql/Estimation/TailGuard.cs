using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Sql.Estimation;

/// <summary>
/// The sample holds the far values of every measure, and so those of their sums and products. A quotient, or a number read from a text,
/// can be huge in a row that looks ordinary, and no interval would show it.
/// </summary>
internal sealed class TailGuard(Synopsis synopsis, Schema schema, Pipeline pipeline)
{
    private const double WidestRatio = 1000;

    /// <summary>The first aggregate whose largest terms the sample may lack.</summary>
    public Expr? FindUnguarded(IEnumerable<Expr> aggregates) => aggregates.FirstOrDefault(aggregate =>
        aggregate.Name != Aggregates.Count && !Aggregates.IsQuantile(aggregate) && !aggregate.Arguments.All(IsGuarded));

    private bool IsGuarded(Expr value) => value.Type == DataType.Boolean || value.Columns.Length == 0 || value switch
    {
        { IsText: true } => false,
        { IsColumn: true } => value.Index < schema.Count
            ? synopsis.Design.Measures.Any(measure => measure.Column == value.Index)
            : IsEven(value),
        { Name: "/" or "//" } => IsGuarded(value.Arguments[0]) && StaysFromZero(value.Arguments[1]),
        { Name: "pow" } => IsGuarded(value.Arguments[0]) && value.Arguments[1] is { IsLiteral: true, Number: >= 0 },
        { Name: "exp" or "tan" } => false,
        _ => value.Arguments.All(IsGuarded),
    };

    private bool StaysFromZero(Expr divisor) => divisor switch
    {
        { IsLiteral: true } => true,
        { Kind: ExprKind.Call, Name: "cast double" } => StaysFromZero(divisor.Arguments[0]),
        _ => divisor.IsColumn && divisor.Index < schema.Count && synopsis.RangeOf(divisor.Index, schema) is var (min, max)
            && min.Number > 0 && max.Number <= WidestRatio * min.Number,
    };

    /// <summary>Whether a looked-up column has no value far above its usual size.</summary>
    private bool IsEven(Expr column)
    {
        HashJoin lookup = pipeline.Lookups.Last(each => each.FirstColumn <= column.Index);
        Expr numbers = SynopsisDesign.AsDouble(column.Index - lookup.FirstColumn, lookup.Table.Schema);
        double[] sizes = [.. Bounds.Numbers(new Frame(lookup.Table), numbers).Select(Math.Abs).Where(size => size > 0).Order()];
        return sizes.Length == 0 || sizes[^1] <= WidestRatio / 10 * sizes[sizes.Length / 10];
    }
}
