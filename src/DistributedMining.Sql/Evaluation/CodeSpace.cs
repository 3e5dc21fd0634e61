using System.Numerics;
using System.Runtime.InteropServices;

namespace DistributedMining.Sql.Evaluation;

/// <summary>
/// Numbers the combinations of values of a few columns that have a dictionary or a short range. Whatever depends on those columns
/// alone is then worked out once for each code, and looked up for each row.
/// </summary>
internal sealed class CodeSpace
{
    private const int MaxCodes = 1 << 18;
    private readonly Digit[] digits;

    private CodeSpace(Digit[] digits, int size) => (this.digits, Size) = (digits, size);

    public int Size { get; }

    /// <summary>Null when there would be too many codes for the rows to repay them.</summary>
    public static CodeSpace? Over(Frame frame, int[] columns)
    {
        var digits = new Digit[columns.Length];
        long size = 1, most = Math.Min(MaxCodes, Math.Max(256, frame.RowCount));
        for (int i = 0; i < columns.Length; i++)
        {
            Column column = frame[columns[i]];
            PackedIntegers? codes = column.Integers?.Values ?? (column as TextColumn)?.Codes;
            (long least, long greatest) = column.Integers?.Range ?? (0, ((column as TextColumn)?.EntryCount ?? 0) - 1);
            if (codes is null || (ulong)(greatest - least) > MaxCodes)
            {
                return null;
            }

            digits[i] = new Digit(codes.Value, column.Validity, least, (int)(greatest - least) + 1, (int)size);
            size *= digits[i].Count + (column.HasNulls ? 1 : 0);
            if (size > most)
            {
                return null;
            }
        }

        return new CodeSpace(digits, (int)size);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization), SkipLocalsInit]
    public void Encode(Rows rows, Span<int> codes)
    {
        Span<int> values = stackalloc int[codes.Length];
        codes.Clear();
        foreach (Digit digit in digits)
        {
            switch (digit.Values.Width)
            {
                case 1: Widening.ToInts(digit.Values.As<sbyte>(), rows, values); break;
                case 2: Widening.ToInts(digit.Values.As<short>(), rows, values); break;
                case 4: Widening.ToInts(digit.Values.As<int>(), rows, values); break;
                default: Widening.ToInts(digit.Values.As<long>(), rows, values); break;
            }

            Add(values, digit, rows, codes);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Add(Span<int> values, Digit digit, Rows rows, Span<int> codes)
    {
        (int least, int stride) = ((int)digit.Least, digit.Stride);
        ReadOnlySpan<byte> validity = digit.Validity.Span;
        for (int row = 0; row < values.Length && !validity.IsEmpty; row++)
        {
            values[row] = Bitmap.IsSet(validity, rows[row]) ? values[row] : least + digit.Count;
        }

        ReadOnlySpan<Vector<int>> some = MemoryMarshal.Cast<int, Vector<int>>(values);
        Span<Vector<int>> sums = MemoryMarshal.Cast<int, Vector<int>>(codes);
        for (int i = 0; i < some.Length; i++)
        {
            sums[i] += (some[i] - new Vector<int>(least)) * stride;
        }

        for (int i = some.Length * Vector<int>.Count; i < codes.Length; i++)
        {
            codes[i] += (values[i] - least) * stride;
        }
    }

    private sealed record Digit(PackedIntegers Values, ReadOnlyMemory<byte> Validity, long Least, int Count, int Stride);
}

/// <summary>Gives each row the number that was assigned to its code when the code first came up.</summary>
internal sealed class CodeMemo(CodeSpace space)
{
    // A code's number plus two; 0 before it is seen, and -1 while it waits for its number.
    private readonly int[] numbers = new int[space.Size];
    private readonly int[] newRows = GC.AllocateUninitializedArray<int>(Math.Min(space.Size, Rows.BlockLength));
    private readonly int[] newNumbers = GC.AllocateUninitializedArray<int>(Math.Min(space.Size, Rows.BlockLength));
    private readonly List<int> newCodes = [];

    /// <summary>Writes a number, -1 or more, for each of the rows.</summary>
    public delegate void Assign(Rows rows, Span<int> numbers);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Map(Rows rows, Span<int> result, Assign assign)
    {
        space.Encode(rows, result);
        int done = Translate(result);
        if (done < result.Length)
        {
            Learn(rows, result, done, assign);
            Translate(result[done..]);
        }
    }

    /// <summary>Replaces codes by their numbers up to the first new one. With no call in it, the loop stays in registers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private int Translate(Span<int> codes)
    {
        int[] known = numbers;
        for (int i = 0; i < codes.Length; i++)
        {
            int number = known[codes[i]];
            if (number == 0)
            {
                return i;
            }

            codes[i] = number - 2;
        }

        return codes.Length;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Learn(Rows rows, ReadOnlySpan<int> codes, int from, Assign assign)
    {
        newCodes.Clear();
        for (int i = from; i < codes.Length; i++)
        {
            if (numbers[codes[i]] == 0)
            {
                numbers[codes[i]] = -1;
                newRows[newCodes.Count] = rows[i];
                newCodes.Add(codes[i]);
            }
        }

        assign(new Rows(0, newCodes.Count, newRows), newNumbers.AsSpan(0, newCodes.Count));
        for (int i = 0; i < newCodes.Count; i++)
        {
            numbers[newCodes[i]] = newNumbers[i] + 2;
        }
    }
}
