using System.Runtime.CompilerServices;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Estimation;

/// <summary>Adds up how the rows of one part of a sample move each probe.</summary>
internal sealed class SpreadTally
{
    private readonly SampleReader reader;
    private readonly Expr[] keys;
    private readonly KeyTable? cells;
    private readonly Spread[][] spreads;
    private readonly double[][] totals;
    private (Frame Frame, Grouper Grouper)? current;
    private int[] cellGroups = [];
    private double[] cellWeights = [];

    public SpreadTally(SampleReader reader, int probes, int groups)
    {
        (this.reader, keys) = (reader, [.. reader.Design?.Cells ?? [], .. reader.Keys]);
        cells = reader.Design is { HasCells: true } ? new KeyTable(keys) : null;
        spreads = [.. Enumerable.Range(0, probes).Select(_ => new Spread[cells is null ? groups : 0])];
        totals = [.. Enumerable.Repeat<double[]>([], probes)];
    }

    /// <summary>Each row's place: its group, or its pair of a cell and a group.</summary>
    public ReadOnlySpan<int> Number(Frame frame, Rows rows, ReadOnlySpan<int> groups, ReadOnlySpan<double> weights)
    {
        if (cells is null)
        {
            return groups;
        }

        current = current?.Frame == frame ? current : (frame, new Grouper(frame, keys, cells, add: true));
        Span<int> places = current.Value.Grouper.Number(rows);
        Resize(cells.Count > cellGroups.Length ? 2 * cells.Count : cellGroups.Length);
        for (int i = 0; i < places.Length; i++)
        {
            (cellGroups[places[i]], cellWeights[places[i]]) = (groups[i], weights[i]);
        }

        return places;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int probe, ReadOnlySpan<int> places, ReadOnlySpan<double> weights, double[] moves)
    {
        (Spread[] spread, double[] total, double sure) = (spreads[probe], totals[probe], reader.SureWeight);
        bool isClustered = reader.Design is { Clusters.Length: > 0 };
        for (int i = 0; !isClustered && i < places.Length; i++)
        {
            Spread.OfDraw(weights[i], moves[i], sure).AddTo(ref spread[places[i]]);
        }

        for (int i = 0; cells is not null && i < places.Length; i++)
        {
            total[places[i]] += (weights[i] - (isClustered ? 0 : sure)) * moves[i];
        }
    }

    public CellSpreads ToSpreads()
    {
        if (cells is null)
        {
            return new CellSpreads(null, [], [], spreads, totals);
        }

        Resize(current is null ? 0 : cells.Count);
        return new CellSpreads(
            new Batch(Expr.SchemaOf(keys), cells.ToColumns(), cellGroups.Length), cellGroups, cellWeights, spreads, totals);
    }

    private void Resize(int count)
    {
        Array.Resize(ref cellGroups, count);
        Array.Resize(ref cellWeights, count);
        for (int probe = 0; probe < spreads.Length; probe++)
        {
            Array.Resize(ref spreads[probe], count);
            Array.Resize(ref totals[probe], count);
        }
    }
}
