using DistributedMining.Core.Sampling;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>Brings a table's tally up to date after some shards have been replaced, from those shards alone.</summary>
internal sealed class TallyChange(Schema schema, SynopsisDesign design)
{
    // Taking a far larger double out of a sum leaves too few of the rest's digits.
    private const double MaxCancellation = 1 << 20;

    /// <summary>Null if the totals would lose accuracy, and must be counted anew.</summary>
    /// <param name="before">The table's tally.</param>
    /// <param name="removed">That of the shards that have gone.</param>
    /// <param name="added">That of the shards in their places, if there are any.</param>
    /// <param name="ranges">Each measure's range in the changed table.</param>
    public TableTally? Apply(TableTally before, TableTally removed, TableTally? added, ValueRange[] ranges)
    {
        try
        {
            TableTally[] parts = added is null ? [before, Negate(removed)] : [before, Negate(removed), added];
            if (parts.Any(part => part.Strata.Length != before.Strata.Length)
                || TableTally.Merge(parts, schema, design) is not { } merged || merged.Strata.Length != before.Strata.Length)
            {
                return null;
            }

            Stratum[] strata = [.. merged.Strata.Select(WithoutEmptyValues)];
            return strata[0].ValueCount > 0 && strata.Zip(removed.Strata).All(pair => KeepsDigits(pair.First, pair.Second))
                && WithExtremes(strata[0], ranges) is { } whole
                    ? merged with { Strata = [whole, .. strata[1..]] }
                    : null;
        }
        catch (OverflowException)
        {
            return null;
        }
    }

    private static Stratum WithoutEmptyValues(Stratum stratum) =>
        stratum with
        {
            State = stratum.State!.Take(
            [.. Enumerable.Range(0, stratum.ValueCount).Where(value => stratum.RowCounts[value] > 0)])
        };

    private static bool KeepsDigits(Stratum after, Stratum removed)
    {
        int[] places = KeyTable.Of(after.State!, after.Columns.Length).Table.Number(removed.State!, add: false);
        return after.State!.Columns.Zip(removed.State!.Columns).Skip(after.Columns.Length).All(pair =>
            pair is not (DoubleColumn left, DoubleColumn taken) || places.Index().All(value => value.Item < 0
                || (double.IsFinite(taken[value.Index])
                    && !(Math.Abs(taken[value.Index]) > MaxCancellation * Math.Abs(left[value.Item])))));
    }

    private static double SizeOf(Column least, Column greatest) =>
        least is DoubleColumn low ? Math.Max(Math.Abs(low[0]), Math.Abs(((DoubleColumn)greatest)[0])) : 0;

    private TableTally Negate(TableTally tally) => new(
        [.. tally.Strata.Select(stratum => stratum with { State = TableTally.Start(stratum, schema, design).Negate(stratum.State!) })],
        [.. tally.Distances.Select(distances => distances with { Counts = Array.ConvertAll(distances.Counts, count => -count) })]);

    private Stratum? WithExtremes(Stratum whole, ValueRange[] ranges)
    {
        Column[] columns = [.. whole.State!.Columns];
        Aggregator layout = TableTally.Start(whole, schema, design);
        foreach ((Measure measure, ValueRange range) in design.Measures.Zip(ranges))
        {
            Expr value = Expr.Column(measure.Column, schema[measure.Column]);
            (int min, int max) = Synopsis.PlacesOfExtremes(value, layout)!.Value;
            double sizeBefore = SizeOf(columns[min], columns[max]);
            (columns[min], columns[max]) = (Extreme(range.Min), Extreme(range.Max));

            // The key of a decimal stops at 64 bits.
            bool isCut = value.Type.IsDecimal && !range.IsEmpty && (range.Min == long.MinValue || range.Max == long.MaxValue);
            if (isCut || sizeBefore > MaxCancellation * SizeOf(columns[min], columns[max]))
            {
                return null;
            }

            Column Extreme(long key)
            {
                ColumnBuilder builder = ColumnBuilder.For(schema[measure.Column]);
                builder.AppendSlot(SlotOrder.Slot(value.Type, key));
                return builder.Build().Take([range.IsEmpty ? -1 : 0]);
            }
        }

        return whole with { State = new Batch(whole.State.Schema, columns, 1) };
    }
}
