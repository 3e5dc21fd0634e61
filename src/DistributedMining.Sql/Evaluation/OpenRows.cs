using System.Buffers;

namespace DistributedMining.Sql.Evaluation;

/// <summary>The rows that a branching expression has yet to settle, each with its place in the result.</summary>
internal sealed class OpenRows : IDisposable
{
    private readonly int[] picks = ArrayPool<int>.Shared.Rent(Rows.BlockLength);
    private readonly int[] places = ArrayPool<int>.Shared.Rent(Rows.BlockLength);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public OpenRows(Rows rows)
    {
        Rows = rows;
        for (int i = 0; i < rows.Count; i++)
        {
            (picks[i], places[i]) = (rows[i], i);
        }
    }

    public Rows Rows { get; private set; }

    public void Dispose()
    {
        ArrayPool<int>.Shared.Return(picks);
        ArrayPool<int>.Shared.Return(places);
    }

    /// <summary>Moves the rows where the condition is true to a set of their own.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public OpenRows SplitOff(Values condition)
    {
        var chosen = new OpenRows(default);
        ReadOnlySpan<long> truth = condition.Slots;
        int taken = 0;
        for (int i = 0; i < truth.Length; i++)
        {
            (chosen.picks[taken], chosen.places[taken]) = (picks[i], places[i]);
            Keep(i, i - taken);
            taken += (int)truth[i];
        }

        chosen.Rows = new Rows(0, taken, chosen.picks);
        Rows = new Rows(0, truth.Length - taken, picks);
        return chosen;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CopyAll(Values values, Values result)
    {
        for (int i = 0; i < values.Count; i++)
        {
            result.Copy(places[i], values, i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CopyPresent(Values values, Values result)
    {
        int kept = 0;
        for (int i = 0; i < values.Count; i++)
        {
            if (values.IsNull(i))
            {
                Keep(i, kept++);
            }
            else
            {
                result.Copy(places[i], values, i);
            }
        }

        Rows = new Rows(0, kept, picks);
    }

    /// <summary>One term of AND or OR: the decisive value settles a row, and a NULL makes it NULL unless a later term settles it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SettleWhere(long decisive, Values term, Values result)
    {
        ReadOnlySpan<long> truth = term.Slots;
        Span<long> output = result.Output;
        int kept = 0;
        for (int i = 0; i < truth.Length; i++)
        {
            int place = places[i];
            Keep(i, kept);
            if (term.IsNull(i))
            {
                result.SetNull(place);
                kept++;
            }
            else if (result.IsNull(place) && truth[i] != decisive)
            {
                kept++;
            }
            else
            {
                output[place] = truth[i];
                kept += (int)(truth[i] ^ decisive);
                if (result.HasNulls)
                {
                    result.WritableNulls()[place] = false;
                }
            }
        }

        Rows = new Rows(0, kept, picks);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Keep(int from, int to) => (picks[to], places[to]) = (picks[from], places[from]);
}
