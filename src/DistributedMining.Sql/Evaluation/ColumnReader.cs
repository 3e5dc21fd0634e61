using System.Numerics;
using System.Runtime.InteropServices;

namespace DistributedMining.Sql.Evaluation;

/// <summary>Brings some rows of a stored column into slots.</summary>
internal static class ColumnReader
{
    public static void Read(Column column, Rows rows, Values result)
    {
        switch (column)
        {
            case DoubleColumn doubles when rows.Picks is null:
                result.Borrow(doubles.Values.Slice(rows.Start, rows.Count));
                break;
            case DoubleColumn doubles:
                Widen(MemoryMarshal.Cast<double, long>(doubles.Values.Span), rows, result.Output);
                break;
            case IntegerColumn integers:
                Widen(integers.Values, rows, result.Output);
                break;
            case Int128Column wide:
                Widen(wide.Lows, rows, result.Output);
                if (wide.Highs is { } highs)
                {
                    Widen(highs, rows, result.WritableHighs());
                }

                break;
            case TextColumn texts:
                ReadTexts(texts, rows, result);
                break;
            default:
                result.Vectors = (VectorColumn)column;
                for (int i = 0; i < rows.Count; i++)
                {
                    result.Output[i] = rows[i];
                }
                break;
        }

        if (column.HasNulls)
        {
            ReadNulls(column.Validity.Span, rows, result.WritableNulls());
            if (column is TextColumn)
            {
                result.ClearNullSlots();
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ReadNulls(ReadOnlySpan<byte> validity, Rows rows, Span<bool> nulls)
    {
        for (int i = 0; i < nulls.Length; i++)
        {
            nulls[i] = !Bitmap.IsSet(validity, rows[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ReadTexts(TextColumn column, Rows rows, Values result)
    {
        Span<long> slots = result.Output;
        ReadOnlySpan<int> starts = column.Offsets.Span;
        bool coded = column.Codes is not null;
        if (column.Codes is { } codes)
        {
            Widen(codes, rows, slots);
        }

        for (int i = 0; i < slots.Length; i++)
        {
            int entry = coded ? (int)slots[i] : rows[i];
            slots[i] = Values.TextSlot(starts[entry], starts[entry + 1] - starts[entry]);
        }

        result.Borrow(column.Bytes);
    }

    private static void Widen(PackedIntegers source, Rows rows, Span<long> slots)
    {
        switch (source.Width)
        {
            case 1: Widen(source.As<sbyte>(), rows, slots); break;
            case 2: Widen(source.As<short>(), rows, slots); break;
            case 4: Widen(source.As<int>(), rows, slots); break;
            default: Widen(source.As<long>(), rows, slots); break;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization), SkipLocalsInit]
    private static void Widen<T>(ReadOnlySpan<T> source, Rows rows, Span<long> slots)
        where T : unmanaged, IBinaryInteger<T>
    {
        if (rows.Picks is null && typeof(T) == typeof(long))
        {
            MemoryMarshal.Cast<T, long>(source).Slice(rows.Start, slots.Length).CopyTo(slots);
            return;
        }

        if (rows.Picks is null)
        {
            Span<int> halfway = stackalloc int[slots.Length];
            Widening.ToInts(source, rows, halfway);
            Widening.ToLongs(halfway, slots);
            return;
        }

        ReadOnlySpan<int> picks = rows.Picks.AsSpan(0, slots.Length);
        for (int i = 0; i < picks.Length; i++)
        {
            slots[i] = long.CreateTruncating(source[picks[i]]);
        }
    }
}
