using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>Chooses the time buckets, and the combinations of columns, that get totals besides the strata.</summary>
/// <param name="schema">The table's columns.</param>
/// <param name="pilot">Some of its rows.</param>
/// <param name="rowCount">All its rows.</param>
internal sealed class RollUps(Schema schema, Frame pilot, long rowCount)
{
    /// <summary>With more values, merging the shards' totals would take as long as counting them.</summary>
    public const int MinRowsPerValueInShard = 8;

    private const int MaxTimeColumns = 2, MaxCombinations = 6, MaxCategories = 8, MaxCategoryValues = 512, MinRowsPerValue = 64;

    private double MaxValues => Math.Min(0.75 * SynopsisDesign.MaxChosenValues, rowCount / (double)MinRowsPerValue);

    /// <param name="design">The sampled columns.</param>
    /// <param name="strata">The columns with few values, the likeliest to be grouped by first.</param>
    public List<Stratum> Choose(SynopsisDesign design, int[] strata)
    {
        int[] times = [.. design.Columns.Where(column => schema[column].Type == ColumnType.Timestamp && !strata.Contains(column)
            && Buckets(column, TimeGrain.Day) <= SynopsisDesign.MaxChosenValues).Take(MaxTimeColumns)];
        List<Stratum> chosen = [.. times.SelectMany(column => new[] { TimeGrain.Day, TimeGrain.HourOfWeek, TimeGrain.Hour }
            .Where(grain => grain != TimeGrain.Hour || Buckets(column, grain) <= MaxValues)
            .Select(grain => new Stratum([column], IsChosen: false) { Grain = grain, IsRollUp = grain == TimeGrain.Hour }))];

        // The day, or else a date, is paired with each category, and the categories with each other.
        int? day = times.Concat(strata.Where(column => schema[column].Type is ColumnType.Date or ColumnType.Timestamp)).Cast<int?>()
            .FirstOrDefault();
        int[] categories = [.. strata.Where(column => column != day && schema[column].Type != ColumnType.Double
            && Combinations([column]) is > 1 and <= MaxCategoryValues
            && (schema[column].Type != ColumnType.Integer || Combinations([column]) <= 32))
            .Take(MaxCategories)];
        int[] all = [.. day is { } first ? [first] : Array.Empty<int>(), .. categories];
        double Size(int[] columns) =>
            columns[0] == day ? Buckets(columns[0], TimeGrain.Day) * Combinations(columns[1..]) : Combinations(columns);
        List<int[]> combinations = [];
        bool IsCovered(int a, int b) => combinations.Exists(columns => columns.Contains(a) && columns.Contains(b));
        foreach (int[] pair in all.SelectMany((a, at) => all.Skip(at + 1).Select(b => new[] { a, b })).OrderBy(Size))
        {
            if (combinations.Count < MaxCombinations && Size(pair) <= MaxValues && !IsCovered(pair[0], pair[1]))
            {
                combinations.Add(categories.Except(pair).Aggregate(pair, (columns, next) =>
                    columns.Any(column => !IsCovered(column, next)) && Size([.. columns, next]) <= MaxValues / 2
                        ? [.. columns, next]
                        : columns));
            }
        }

        return [.. chosen, .. combinations.Select(columns => new Stratum(columns, IsChosen: false)
        {
            Grain = times.Contains(columns[0]) ? TimeGrain.Day : TimeGrain.None,
            IsRollUp = true,
        })];
    }

    private double Buckets(int column, TimeGrain grain)
    {
        ValueRange range = ValueRange.Of(pilot[column], 0, pilot.RowCount);
        long length = schema[column].Type == ColumnType.Date ? 1 : TimeGrains.LengthOf(grain);
        return range.IsEmpty ? double.PositiveInfinity : 1 + (((double)range.Max - range.Min) / length);
    }

    /// <summary>Those that the pilot has, and by Chao's estimate those that it has missed.</summary>
    private double Combinations(int[] columns)
    {
        Batch values = pilot.Materialize([.. columns.Select(column => Expr.Column(column, schema[column]))]);
        int[] counts = [.. KeyTable.Of(values, columns.Length).Numbers.CountBy(number => number).Select(each => each.Value)];
        double once = counts.Count(1);
        return counts.Length + (once * (once - 1) / (2 * (counts.Count(2) + 1)));
    }
}
