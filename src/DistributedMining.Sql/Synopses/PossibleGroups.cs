using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>Lists the groups that a query can have: every combination of the values that its keys are known to take.</summary>
/// <param name="synopsis">The table's synopsis.</param>
/// <param name="schema">Its columns.</param>
/// <param name="pipeline">Its outputs are the keys.</param>
internal sealed class PossibleGroups(Synopsis? synopsis, Schema schema, Pipeline pipeline)
{
    private const int MaxCombinations = 1 << 17;

    /// <summary>Null if some key's values are unknown, or there are too many groups.</summary>
    /// <param name="projections">What the strata say of the keys.</param>
    /// <param name="given">For each key, its values if another table tells them.</param>
    public Batch? List(IEnumerable<StratumGroups> projections, Column?[] given)
    {
        List<(int[] Keys, Batch Values)> parts = [];
        HashSet<int> open = [.. Enumerable.Range(0, given.Length)];
        foreach (StratumGroups projection in projections.OrderByDescending(each => (each.Keys.Length, -each.Values.RowCount)))
        {
            int[] places = [.. Enumerable.Range(0, projection.Keys.Length).Where(at => open.Remove(projection.Keys[at]))];
            parts.Add(([.. places.Select(at => projection.Keys[at])], Distinct(GroupKeys.Pick(projection.Values, places))));
        }

        foreach (int key in open.Order())
        {
            if ((given[key] ?? ResultsOf(pipeline.Outputs[key]) ?? OnGrid(pipeline.Outputs[key])) is not { } values)
            {
                return null;
            }

            parts.Add(([key], Distinct(new Batch(Expr.SchemaOf([pipeline.Outputs[key]]), [values], values.Length))));
        }

        double count = parts.Aggregate(1.0, (product, part) => product * part.Values.RowCount), stride = 1;
        var columns = new Column[given.Length];
        foreach ((int[] keys, Batch values) in count <= MaxCombinations ? parts : [])
        {
            Batch repeated = values.Take([.. Enumerable.Range(0, (int)count).Select(row => row / (int)stride % values.RowCount)]);
            Array.ForEach([.. keys.Index()], key => columns[key.Item] = repeated.Columns[key.Index]);
            stride *= Math.Max(1, values.RowCount);
        }

        return count <= MaxCombinations ? new Batch(Expr.SchemaOf(pipeline.Outputs), columns, (int)count) : null;
    }

    private static Batch Distinct(Batch rows)
    {
        KeyTable table = KeyTable.Of(rows, rows.Schema.Count).Table;
        return new Batch(rows.Schema, table.ToColumns(), table.Count);
    }

    private static bool IsRange(Expr term) =>
        term is { Kind: ExprKind.Call, Name: "<" or "<=" or ">" or ">=", Arguments: [{ IsColumn: true }, { IsLiteral: true }] };

    /// <summary>The values of a constant, or of a CASE of constants.</summary>
    private static Column? ResultsOf(Expr key)
    {
        Expr[] results = key.Kind == ExprKind.Case ? [.. key.Arguments.Where((_, at) => Derivative.IsResult(key.Arguments, at))] : [key];
        return results.All(result => result.IsLiteral) ? Frame.ColumnOf(results) : null;
    }

    /// <summary>A key's values over the range of the one column that it reads.</summary>
    private Column? OnGrid(Expr key)
    {
        if (key.Columns is not [>= 0 and int column] || column >= schema.Count || schema[column].Type == ColumnType.Double
            || Grid(column, key) is not { } points)
        {
            return null;
        }

        var frame = new Frame(_ => points, points.Length);
        Expr ranges = Expr.And(pipeline.SourceFilter.Conjuncts.Where(term => IsRange(term) && term.Columns[0] == column));
        try
        {
            return frame.Materialize(key, RowFilter.Matches(frame, ranges));
        }
        catch (MiningException error) when (error.Code == ErrorCodes.BadSql)
        {
            // The value may be one that no row has.
            return null;
        }
    }

    /// <summary>
    /// Every integer or date in a column's range. For times, one in each stretch in which neither a key nor a range test changes.
    /// </summary>
    private Column? Grid(int column, Expr key)
    {
        long step = schema[column].Type != ColumnType.Timestamp ? 1
            : TimeGrains.LengthOf(Array.Find([TimeGrain.Day, TimeGrain.Hour], grain => TimeGrains.Decides(grain, column, key)));
        if (step == 0 || synopsis?.RangeOf(column, schema) is not var (min, max) || ((double)max.Bits - min.Bits) / step > MaxCombinations)
        {
            return null;
        }

        IEnumerable<long> edges = pipeline.Lookups.Select(lookup => lookup.Filter).Append(pipeline.Filter)
            .SelectMany(filter => filter.Conjuncts)
            .Where(term => IsRange(term) && term.Columns[0] == column)
            .SelectMany(term => new[] { term.Arguments[1].Bits, term.Arguments[1].Bits + 1 });
        long start = TimeUnits.FloorDivide(min.Bits, step) * step;
        var points = new IntegerBuilder(schema[column].DataType);
        foreach (long point in Enumerable.Range(0, (int)((max.Bits - start) / step) + 1).Select(i => start + (i * step))
            .Union([min.Bits, .. edges])
            .Where(point => point >= min.Bits && point <= max.Bits))
        {
            points.Append(point);
        }

        StratumAnswer? present = synopsis.FindAnswer(
            Pipeline.Over(schema), [], [Aggregates.Of(Aggregates.Count, Expr.Column(column, schema[column]))], schema);
        if (present is null || ((IntegerColumn)present.Stratum.ToFrame()[present.Pipeline.Outputs[^1].Index])[0] > 0)
        {
            points.AppendNull();
        }

        return points.Build();
    }
}
