using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Sql.Estimation;

/// <summary>A value's interval. An end that is infinite is open.</summary>
internal readonly record struct Bounds(double Low, double High, double StandardError)
{
    public static readonly Bounds Open = new(double.NegativeInfinity, double.PositiveInfinity, double.NaN);

    /// <summary>Stands for the interval of a value that is no estimate.</summary>
    public static readonly Bounds Exact = new(double.NaN, double.NaN, 0);

    public bool IsClosed => double.IsFinite(Low) && double.IsFinite(High);

    public bool IsExact => double.IsNaN(Low);

    /// <summary>A column's numbers, with NaN for NULL.</summary>
    public static double[] Numbers(Frame frame, Expr value)
    {
        var column = (DoubleColumn)frame.Materialize(Typing.Cast(value, DataType.Double));
        return [.. Enumerable.Range(0, frame.RowCount).Select(row => column.IsNull(row) ? double.NaN : column[row])];
    }

    /// <summary>The part that lies in a range. It keeps the estimate.</summary>
    public Bounds Within(NumberRange range, double estimate) =>
        this with { Low = Math.Min(estimate, Math.Max(range.Low, Low)), High = Math.Max(estimate, Math.Min(range.High, High)) };
}

/// <summary>Groups with estimated columns, and the intervals of a plan's probes over them. As it is, all its values are exact.</summary>
internal class GroupEstimates(Batch groups)
{
    public Batch Groups => groups;

    public virtual bool IsExact(int group) => true;

    /// <summary>The level of the sample that a group's estimates come from.</summary>
    public virtual int LevelOf(int group) => SampleScale.Levels;

    /// <summary>About how many of the table's rows a group has.</summary>
    public virtual double SizeOf(int group) => 0;

    /// <summary>By group.</summary>
    public virtual Bounds[] BoundsOf(int probe, CriticalValues critical) => [.. Enumerable.Repeat(Bounds.Exact, groups.RowCount)];

    /// <summary>By what factor the sample must grow before an interval can be relied on; at most 1 if it can.</summary>
    public virtual double Shortfall(int probe, int group) => 0;

    /// <summary>A wider interval that holds however few rows were seen.</summary>
    public virtual Bounds WidestOf(int probe, int group, CriticalValues critical) => Bounds.Open;
}

/// <summary>The groups of one aggregation, each from the source that knows it best.</summary>
internal sealed class CombinedEstimates : GroupEstimates
{
    private readonly (GroupEstimates Source, int Row)[] places;

    private CombinedEstimates(Batch groups, (GroupEstimates Source, int Row)[] places)
        : base(groups) => this.places = places;

    public static CombinedEstimates Of(GroupEstimates source) =>
        new(source.Groups, [.. Enumerable.Range(0, source.Groups.RowCount).Select(row => (source, row))]);

    /// <summary>With some groups of another source, which take the places of the same groups here.</summary>
    public CombinedEstimates With(GroupEstimates better, int[] rows, int keyCount)
    {
        Batch added = better.Groups.Take(rows);
        int[] kept = GroupKeys.Matching(Groups, added, keyCount, present: false);
        return new CombinedEstimates(
            Batch.Concat(Groups.Schema, [Groups.Take(kept), added]),
            [.. kept.Select(group => places[group]), .. rows.Select(row => (better, row))]);
    }

    /// <summary>With the exact values of a column that no probe reads.</summary>
    public CombinedEstimates With(int column, Column values) =>
        new(new Batch(Groups.Schema, [.. Groups.Columns.Select((old, at) => at == column ? values : old)], Groups.RowCount), places);

    public override bool IsExact(int group) => places[group].Source.IsExact(places[group].Row);

    public override int LevelOf(int group) => places[group].Source.LevelOf(places[group].Row);

    public override double SizeOf(int group) => places[group].Source.SizeOf(places[group].Row);

    public override Bounds[] BoundsOf(int probe, CriticalValues critical)
    {
        Dictionary<GroupEstimates, Bounds[]> bounds =
            places.Select(place => place.Source).Distinct().ToDictionary(source => source, source => source.BoundsOf(probe, critical));
        return Array.ConvertAll(places, place => bounds[place.Source][place.Row]);
    }

    public override double Shortfall(int probe, int group) => places[group].Source.Shortfall(probe, places[group].Row);

    public override Bounds WidestOf(int probe, int group, CriticalValues critical) =>
        places[group].Source.WidestOf(probe, places[group].Row, critical);
}
