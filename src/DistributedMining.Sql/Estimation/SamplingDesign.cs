using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Estimation;

/// <summary>How the rows of a sample other than the synopsis's were drawn. Its expressions are over the sample's columns.</summary>
/// <param name="Weight">How many rows each stands for, as a double.</param>
/// <param name="MaxWeight">The most that a row which was not drawn would stand for.</param>
internal sealed record SamplingDesign(Expr Weight, double MaxWeight)
{
    /// <summary>Rows that agree in these were drawn together. There are no strata then.</summary>
    public Expr[] Clusters { get; init; } = [];

    public Expr[] Strata { get; init; } = [];

    /// <summary>
    /// If the number of draws was fixed: for each stratum its keys, its draws, and their sum of one minus the chance.
    /// </summary>
    public Batch? Draws { get; init; }

    public bool WithReplacement { get; init; }

    /// <summary>A draw's variance goes with its weight less this: without replacement, a row of weight 1 was sure to be drawn.</summary>
    public double SureWeight => WithReplacement ? 0 : 1;

    /// <summary>Whether the variance needs each cluster's or stratum's totals, as the rows were not drawn independently.</summary>
    public bool HasCells => Clusters.Length > 0 || Draws is not null;

    public Expr[] Cells => Clusters.Length > 0 ? Clusters : Strata;
}

/// <summary>What some sampled rows say of each probe's error, for each group, or for each pair of a design's cell and a group.</summary>
/// <param name="Keys">The cells' keys and then the groups'; null without cells.</param>
/// <param name="Groups">The group of each.</param>
/// <param name="Weights">The weight of a row in each.</param>
/// <param name="Spreads">By probe: as if the rows were independent.</param>
/// <param name="Totals">By probe: the sum of the rows' moves, each times its weight, and in a stratum times one minus its chance.</param>
internal sealed record CellSpreads(Batch? Keys, int[] Groups, double[] Weights, Spread[][] Spreads, double[][] Totals)
{
    /// <summary>By probe and group.</summary>
    public static Spread[][] Merge(CellSpreads[] parts, SamplingDesign? design, int probes, int groups)
    {
        if (design is not { HasCells: true } || parts is [])
        {
            return [.. Enumerable.Range(0, probes).Select(probe => Add(parts.SelectMany(part => part.Spreads[probe].Index()), groups))];
        }

        Batch keys = Batch.Concat(parts[0].Keys!.Schema, parts.Select(part => part.Keys!));
        (KeyTable table, int[] numbers) = KeyTable.Of(keys, keys.Schema.Count);
        int count = keys.RowCount == 0 ? 0 : table.Count;
        int[] strata = design.Draws is null ? [] : GroupKeys.Find(keys, design.Draws, design.Strata.Length);
        var cells = new (int Group, double Weight, int Stratum)[count];
        foreach ((int row, (int group, double weight)) in parts.SelectMany(part => part.Groups.Zip(part.Weights)).Index())
        {
            cells[numbers[row]] = (group, weight, strata.ElementAtOrDefault(row));
        }

        return [.. Enumerable.Range(0, probes).Select(probe =>
        {
            Spread[] spreads = Add(numbers.Zip(parts.SelectMany(part => part.Spreads[probe])), count);
            double[] totals = Add(numbers.Zip(parts.SelectMany(part => part.Totals[probe])), count);
            (int Group, int Stratum)[] places = [.. cells.Select(cell => (cell.Group, cell.Stratum))];
            if (design.Clusters.Length > 0)
            {
                spreads = Add(cells.Zip(totals, (cell, total) =>
                    (cell.Group, Spread.OfDraw(cell.Weight, total / cell.Weight, design.SureWeight))), groups);
                totals = Add(cells.Zip(totals, (cell, total) => (cell.Group, total * (1 - (design.SureWeight / cell.Weight)))), groups);
                places = [.. Enumerable.Range(0, groups).Select(group => (group, 0))];
            }

            return design.Draws is null ? spreads : ForFixedSize(design.Draws, places, spreads, totals, groups);
        })];
    }

    /// <summary>
    /// Hájek's formula, which is the usual one for simple random samples: in each stratum, only the draws' differences from their mean
    /// add to the variance. If they don't differ, one draw's share stays, for the rows that are unlike all that were seen.
    /// </summary>
    private static Spread[] ForFixedSize(Batch draws, (int Group, int Stratum)[] places, Spread[] spreads, double[] totals, int groups)
    {
        (var counts, var masses) = ((IntegerColumn)draws.Columns[^2], (DoubleColumn)draws.Columns[^1]);
        double[] variances = Add(places.Select((place, at) => (place.Group, (counts[place.Stratum], masses[place.Stratum]) switch
        {
            ( > 1 and var count, > 0 and var mass) => count / (count - 1.0) * (spreads[at].Variance - (totals[at] * totals[at] / mass)),
            _ => spreads[at].Variance,
        })), groups);
        return [.. Add(places.Select(place => place.Group).Zip(spreads), groups).Zip(variances, (spread, variance) =>
            !(spread.Variance > 0) ? spread
            : spread.WithVariance(variance > 1e-9 * spread.Variance ? variance : spread.Variance / spread.Rows))];
    }

    private static Spread[] Add(IEnumerable<(int Place, Spread Spread)> parts, int count)
    {
        var sums = new Spread[count];
        foreach ((int place, Spread spread) in parts)
        {
            spread.AddTo(ref sums[place]);
        }

        return sums;
    }

    private static double[] Add(IEnumerable<(int Place, double Amount)> parts, int count)
    {
        double[] sums = new double[count];
        foreach ((int place, double amount) in parts)
        {
            sums[place] += amount;
        }

        return sums;
    }
}
