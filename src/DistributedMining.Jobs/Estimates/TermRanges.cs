using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>Bounds what one row can add to each aggregate, by interval arithmetic over the ranges of the columns.</summary>
/// <param name="job">The job.</param>
/// <param name="aggregation">The aggregates.</param>
/// <param name="source">The sample.</param>
/// <param name="synopsis">The fact table's, if it has one.</param>
internal sealed class TermRanges(JobContext job, AggregatePlan aggregation, SampleSource source, Synopsis? synopsis)
{
    // Null for a column whose range is wanted, but not yet known.
    private readonly Dictionary<(StoredTable Table, int Column), NumberRange?> surveyed = [];

    public static bool Branches(Expr value) => value.Any(part => part.Type == DataType.Boolean || part.Kind == ExprKind.Coalesce);

    public async Task<PossibleValues> FindAsync()
    {
        AggregateTerm[] terms = Array.ConvertAll(aggregation.Aggregates, TermOf);
        foreach (IGrouping<StoredTable, int> columns in surveyed.Keys.ToLookup(each => each.Table, each => each.Column))
        {
            BlockSurvey survey = await BlockSurvey.OfAsync(job, columns.Key, Expr.True, [.. columns]);
            foreach ((int column, ValueRange range) in columns.Zip(survey.Ranges))
            {
                DataType type = columns.Key.Schema[column].DataType;
                double NumberAt(long key) => type.IsDecimal && key is long.MinValue or long.MaxValue
                    ? double.NaN
                    : Expr.Literal(type, SlotOrder.Slot(type, key)).Number;
                surveyed[(columns.Key, column)] = range.IsEmpty
                    ? NumberRange.None
                    : NumberRange.Around(NumberAt(range.Min), NumberAt(range.Max));
            }
        }

        return new PossibleValues(aggregation, surveyed.Count == 0 ? terms : Array.ConvertAll(aggregation.Aggregates, TermOf));
    }

    private AggregateTerm TermOf(Expr aggregate)
    {
        if (aggregate.Name == Aggregates.Count)
        {
            return new AggregateTerm(NumberRange.Share, NumberRange.None);
        }

        // The synopsis's sample has the far values of the table's own columns. A branch, or a large table's column, escapes that.
        Expr value = aggregate.Arguments[0];
        bool favoursFarValues = source is StoredSample;
        bool mayHide = source is not PopulationSample && !Aggregates.IsQuantile(aggregate)
            && aggregate.Name is not (Aggregates.Min or Aggregates.Max)
            && (!favoursFarValues || source.Joins.Large is not [] || Branches(value));
        return new AggregateTerm(
            RangeOf(value, usual: false, surveys: mayHide),
            mayHide ? RangeOf(value, usual: favoursFarValues, surveys: true) : NumberRange.None);
    }

    /// <param name="value">Over the aggregation's input.</param>
    /// <param name="usual">Whether the fact table's columns count as of their usual size, and what can't be bounded is left out.</param>
    /// <param name="surveys">Whether it is worth reading the ranges of a table's blocks.</param>
    private NumberRange RangeOf(Expr value, bool usual, bool surveys)
    {
        NumberRange otherwise = usual ? NumberRange.None : NumberRange.Any;
        return NumberRange.Of(value, column => !column.IsColumn ? null
            : Plans.Trace(aggregation.Input, column) is (ScanPlan scan, var traced)
                ? NumberRange.Of(traced, stored => stored.IsColumn ? OfColumn(scan, stored.Index) ?? otherwise : null, otherwise)
            : otherwise, otherwise);

        NumberRange? OfColumn(ScanPlan scan, int column)
        {
            bool isFact = ReferenceEquals(scan, source.Joins.Fact.Scan);
            if (isFact && synopsis?.RangeOf(column, scan.Table.Schema) is var (min, max))
            {
                double size = usual ? synopsis.UsualSizeOf(column) ?? double.PositiveInfinity : double.PositiveInfinity;
                return NumberRange.Around(min.Number, max.Number).Within(new NumberRange(-size, size));
            }

            if (surveys)
            {
                surveyed.TryAdd((scan.Table, column), null);
            }

            return surveyed.GetValueOrDefault((scan.Table, column));
        }
    }
}
