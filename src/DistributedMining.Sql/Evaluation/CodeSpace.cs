using System.Numerics;

namespace DistributedMining.Sql.Evaluation;

/// <summary>
/// Numbers the combinations of values of a few columns that have a dictionary or a short range. Whatever depends on those columns
/// alone is then worked out once for each code, and looked up for each row.
/// </summary>
internal sealed class CodeSpace
{
    private const int MostCodes = 1 << 18;
    private static readonly ConditionalWeakTable<IntegerColumn, Tuple<long, long>> Ranges = [];
    private readonly Digit[] digits;

    private CodeSpace(Digit[] digits, int size) => (this.digits, Size) = (digits, size);

    public int Size { get; }

    /// <summary>Null when there would be too many codes for the rows to repay them.</summary>
    public static CodeSpace? Over(Frame frame, int[] columns)
    {
        var digits = new Digit[columns.Length];
        long size = 1, most = Math.Min(MostCodes, Math.Max(256, frame.RowCount));
        for (int i = 0; i < columns.Length; i++)
        {
            Column column = frame[columns[i]];
            PackedIntegers? codes = (column as IntegerColumn)?.Values ?? (column as TextColumn)?.Codes;
            (long least, long greatest) = column is IntegerColumn integers
                ? RangeOf(integers)
                : (0, ((column as TextColumn)?.EntryCount ?? 0) - 1);
            if (codes is null || (ulong)(greatest - least) > MostCodes)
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

    /// <summary>The least and the greatest slot, which is zero for a NULL. It is kept for as long as the column is.</summary>
    public static (long Min, long Max) RangeOf(IntegerColumn column) =>
        Ranges.GetValue(column, static column => column.Values.Range().ToTuple()).ToValueTuple();

    public void Encode(Rows rows, Span<int> codes)
    {
        codes.Clear();
        foreach (Digit digit in digits)
        {
            switch (digit.Values.Width)
            {
                case 1: Add(digit.Values.As<sbyte>(), digit, rows, codes); break;
                case 2: Add(digit.Values.As<short>(), digit, rows, codes); break;
                case 4: Add(digit.Values.As<int>(), digit, rows, codes); break;
                default: Add(digit.Values.As<long>(), digit, rows, codes); break;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Add<T>(ReadOnlySpan<T> values, Digit digit, Rows rows, Span<int> codes)
        where T : unmanaged, IBinaryInteger<T>
    {
        (int least, int stride) = ((int)digit.Least, digit.Stride);
        if (!digit.Validity.IsEmpty)
        {
            ReadOnlySpan<byte> validity = digit.Validity.Span;
            for (int i = 0; i < codes.Length; i++)
            {
                codes[i] += stride * (Bitmap.IsSet(validity, rows[i]) ? int.CreateTruncating(values[rows[i]]) - least : digit.Count);
            }
        }
        else if (rows.Picks is null)
        {
            values = values.Slice(rows.Start, codes.Length);
            for (int i = 0; i < codes.Length; i++)
            {
                codes[i] += stride * (int.CreateTruncating(values[i]) - least);
            }
        }
        else
        {
            ReadOnlySpan<int> picks = rows.Picks.AsSpan(0, codes.Length);
            for (int i = 0; i < codes.Length; i++)
            {
                codes[i] += stride * (int.CreateTruncating(values[picks[i]]) - least);
            }
        }
    }

    private sealed record Digit(PackedIntegers Values, ReadOnlyMemory<byte> Validity, long Least, int Count, int Stride);
}

/// <summary>Gives each row the number that was assigned to its code when the code first came up.</summary>
internal sealed class CodeMemo(CodeSpace space)
{
    // A code's number plus two; 0 before it is seen, and -1 while it waits for its number.
    private readonly int[] numbers = new int[space.Size];
    private readonly int[] newRows = GC.AllocateUninitializedArray<int>(Rows.BlockLength);
    private readonly int[] newNumbers = GC.AllocateUninitializedArray<int>(Rows.BlockLength);
    private readonly List<int> newCodes = [];

    /// <summary>Writes a number, -1 or more, for each of the rows.</summary>
    public delegate void Assign(Rows rows, Span<int> numbers);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Map(Rows rows, Span<int> result, Assign assign)
    {
        space.Encode(rows, result);
        int[] known = numbers;
        for (int i = 0; i < result.Length; i++)
        {
            int number = known[result[i]];
            if (number == 0)
            {
                Learn(rows, result, i, assign);
                number = known[result[i]];
            }

            result[i] = number - 2;
        }
    }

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
