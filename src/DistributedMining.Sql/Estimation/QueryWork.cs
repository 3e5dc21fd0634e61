using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Estimation;

/// <summary>
/// Counts the work of the ways to answer an aggregation, in about nanoseconds of one thread. The count depends on the query and the data
/// alone, so every machine makes the same choice.
/// </summary>
internal sealed class QueryWork
{
    /// <summary>To look a row's keys up among some groups.</summary>
    public const double ToTestGroup = 4;

    private const double ToRead = 0.25, ToCompute = 0.5, ToReadText = 2, ToLookUp = 2;

    // For each row that is scanned, and for each that passes.
    private readonly double toFilter, toAggregate, toEstimate;

    public QueryWork(EstimatePlan plan, FactTable fact)
    {
        AggregatePlan aggregation = plan.Query.Aggregation;
        double toGroup = 1 + aggregation.Keys.Sum(key => ToCompute + Of(key)) + (ToLookUp * fact.Joins.Length);
        toFilter = Of(fact.Filter) + (ToCompute * fact.Joins.Length);
        toAggregate = toGroup + aggregation.Aggregates.Distinct().Where(each => each.Arguments.Length > 0)
            .Sum(each => (Aggregates.IsQuantile(each) ? 10 : Aggregates.IsCovariance(each) ? 2 : 0.75) + Of(each.Arguments[0]));
        toEstimate = (2 * toGroup) + plan.Estimated.Select(column => aggregation.Aggregates[column - plan.KeyCount])
            .Sum(each => (Aggregates.IsQuantile(each) ? 60 : 4) + (2 * each.Arguments.Sum(Of)));
    }

    /// <summary>A scan of some rows, of which so many pass the filters.</summary>
    public double OfExact(double scanned, double passing) => (scanned * toFilter) + (passing * toAggregate);

    /// <summary>The same for some groups only. Each row's keys are tested, and the rows that pass lie scattered.</summary>
    public double OfNarrowed(double scanned, double passing) => OfExact(scanned, 1.5 * passing) + (scanned * ToReadText);

    /// <summary>A scan for the few values beyond a bound.</summary>
    public double OfRangeTest(double scanned) => scanned * (toFilter + ToRead);

    /// <summary>
    /// Both passes over a sample. Its rows are in no order and in small pieces, which makes each cost more than in a scan.
    /// </summary>
    public double OfSample(double scanned, double passing) => 2 * ((2 * scanned * (toFilter + ToRead)) + (passing * toEstimate));

    private static double Of(Expr value) => value switch
    {
        { IsLiteral: true } => 0,
        { IsColumn: true } => ToRead,
        { Kind: ExprKind.And } or
        {
            Name: "=" or "<>" or "<" or "<=" or ">" or ">=",
            Arguments: [{ IsColumn: true }, { IsLiteral: true }]
        } =>
            value.Arguments.Sum(Of),
        _ => (value.Kind == ExprKind.Call && Array.Exists(value.Arguments, part => part.IsText) ? ToReadText : ToCompute)
            + value.Arguments.Sum(Of),
    };
}
