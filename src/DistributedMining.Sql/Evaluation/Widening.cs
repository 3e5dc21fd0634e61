using System.Numerics;
using System.Runtime.InteropServices;

namespace DistributedMining.Sql.Evaluation;

/// <summary>Brings stored integers to 32 bits, many at a time.</summary>
internal static class Widening
{
    /// <summary>Longer integers are cut to their low half.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ToInts<T>(ReadOnlySpan<T> source, Rows rows, Span<int> result)
        where T : unmanaged, IBinaryInteger<T>
    {
        if (rows.Picks is not null)
        {
            ReadOnlySpan<int> picks = rows.Picks.AsSpan(0, result.Length);
            for (int i = 0; i < picks.Length; i++)
            {
                result[i] = int.CreateTruncating(source[picks[i]]);
            }

            return;
        }

        source = source.Slice(rows.Start, result.Length);
        ReadOnlySpan<Vector<T>> narrow = typeof(T) == typeof(long) ? default : MemoryMarshal.Cast<T, Vector<T>>(source);
        Span<Vector<int>> wide = MemoryMarshal.Cast<int, Vector<int>>(result);
        for (int i = 0; i < narrow.Length; i++)
        {
            if (typeof(T) == typeof(sbyte))
            {
                Vector.Widen(narrow[i].As<T, sbyte>(), out Vector<short> low, out Vector<short> high);
                Vector.Widen(low, out wide[4 * i], out wide[(4 * i) + 1]);
                Vector.Widen(high, out wide[(4 * i) + 2], out wide[(4 * i) + 3]);
            }
            else if (typeof(T) == typeof(short))
            {
                Vector.Widen(narrow[i].As<T, short>(), out wide[2 * i], out wide[(2 * i) + 1]);
            }
            else
            {
                wide[i] = narrow[i].As<T, int>();
            }
        }

        for (int i = narrow.Length * Vector<T>.Count; i < source.Length; i++)
        {
            result[i] = int.CreateTruncating(source[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ToLongs(ReadOnlySpan<int> source, Span<long> result)
    {
        ReadOnlySpan<Vector<int>> narrow = MemoryMarshal.Cast<int, Vector<int>>(source);
        Span<Vector<long>> wide = MemoryMarshal.Cast<long, Vector<long>>(result);
        for (int i = 0; i < narrow.Length; i++)
        {
            Vector.Widen(narrow[i], out wide[2 * i], out wide[(2 * i) + 1]);
        }

        for (int i = narrow.Length * Vector<int>.Count; i < source.Length; i++)
        {
            result[i] = source[i];
        }
    }
}
