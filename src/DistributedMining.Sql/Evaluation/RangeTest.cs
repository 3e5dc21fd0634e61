using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace DistributedMining.Sql.Evaluation;

/// <summary>A comparison of a column with a constant, run on the stored integers, codes or doubles, many at a time.</summary>
internal abstract class RangeTest
{
    private static readonly RangeTest Never = new Fixed(false);
    private static readonly RangeTest Always = new Fixed(true);

    public bool PassesNone => this == Never;

    public bool PassesAll => this == Always;

    /// <summary>Whether it takes the rows one by one, and so is best left for those that other tests have passed.</summary>
    public virtual bool IsCostly => false;

    /// <summary>Null for any other condition.</summary>
    public static RangeTest? For(Frame frame, Expr condition)
    {
        if (condition is { Set.Dense: { } set, Arguments: [{ IsColumn: true } member] } && frame[member.Index].Integers is { } members)
        {
            return members.Values.Width switch
            {
                1 => new Among<sbyte>(members, set),
                2 => new Among<short>(members, set),
                4 => new Among<int>(members, set),
                _ => new Among<long>(members, set),
            };
        }

        if (condition is not { Kind: ExprKind.Call, Name: "=" or "<>" or "<" or "<=" or ">" or ">=" }
            || condition.Arguments is not [{ IsColumn: true } subject, { IsLiteral: true, IsNullLiteral: false } constant])
        {
            return null;
        }

        // Each comparison is a range or its complement. NaN is in no range, which makes it the greatest number, as SQL has it.
        bool outside = condition.Name is "<>" or ">" or ">=", point = condition.Name is "=" or "<>", strict = condition.Name is "<" or ">=";
        switch (frame[subject.Index])
        {
            case DoubleColumn doubles when double.IsFinite(constant.Number):
                double top = strict ? Math.BitDecrement(constant.Number) : constant.Number;
                return new Between<double>(doubles.Values.AsBytes(), doubles, point ? top : double.NegativeInfinity, top, outside);
            case { Integers: { } integers } when constant is { Bits: not long.MinValue, High: 0 }:
                long last = strict ? constant.Bits - 1 : constant.Bits;
                return Packed(integers.Values, integers, integers.Range, point ? last : long.MinValue, last, outside);
            case TextColumn { Codes: { } codes } texts when point:
                int code = 0;
                while (code < texts.EntryCount && !texts.Entry(code).SequenceEqual(constant.Utf8))
                {
                    code++;
                }

                return Packed(codes, texts, (0, texts.EntryCount - 1), code, code, outside);
            default:
                return null;
        }
    }

    /// <summary>Clears the bit of each row of the block that fails.</summary>
    public abstract void Narrow(Rows block, Span<ulong> passing);

    private static RangeTest Packed(PackedIntegers values, Column column, (long Min, long Max) stored, long low, long high, bool outside)
    {
        (low, high) = (Math.Max(low, stored.Min), Math.Min(high, stored.Max));
        bool empty = low > high, whole = (low, high) == stored;
        (low, high) = empty ? (1, 0) : (low, high);
        return (outside ? whole : empty) ? Never
            : (outside ? empty : whole) && !column.HasNulls ? Always
            : values.Width switch
            {
                1 => new Between<sbyte>(values.Bytes, column, (sbyte)low, (sbyte)high, outside),
                2 => new Between<short>(values.Bytes, column, (short)low, (short)high, outside),
                4 => new Between<int>(values.Bytes, column, (int)low, (int)high, outside),
                _ => new Between<long>(values.Bytes, column, low, high, outside),
            };
    }

    private static void ClearNulls(Column column, Rows block, Span<ulong> passing)
    {
        ReadOnlySpan<byte> validity = column.HasNulls
            ? column.Validity.Span.Slice(block.Start / 8, Bitmap.ByteCount(block.Count))
            : default;
        Span<byte> passingBytes = MemoryMarshal.AsBytes(passing);
        for (int i = 0; i < validity.Length; i++)
        {
            passingBytes[i] &= validity[i];
        }
    }

    private sealed class Among<T>(IntegerColumn column, DenseKeys set) : RangeTest
        where T : unmanaged, IBinaryInteger<T>
    {
        private const int MaxTestedSingly = 20;

        public override bool IsCostly => true;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Narrow(Rows block, Span<ulong> passing)
        {
            ReadOnlySpan<T> values = column.Values.As<T>().Slice(block.Start, block.Count);
            (DenseKeys members, bool gathers) = (set, typeof(T) == typeof(int) && set.TestsInts);
            for (int word = 0; word < passing.Length; word++)
            {
                if (gathers && BitOperations.PopCount(passing[word]) > MaxTestedSingly && values.Length >= 64 * (word + 1))
                {
                    passing[word] &= members.BitsOf(MemoryMarshal.Cast<T, int>(values[(word * 64)..]));
                    continue;
                }

                ulong found = 0;
                for (ulong open = passing[word]; open != 0; open &= open - 1)
                {
                    int bit = BitOperations.TrailingZeroCount(open);
                    found |= members.BitOf(long.CreateTruncating(values[(word * 64) + bit])) << bit;
                }

                passing[word] = found;
            }

            ClearNulls(column, block, passing);
        }
    }

    private sealed class Fixed(bool passes) : RangeTest
    {
        public override void Narrow(Rows block, Span<ulong> passing) => passing[..(passes ? 0 : passing.Length)].Clear();
    }

    private sealed class Between<T>(ReadOnlyMemory<byte> bytes, Column column, T low, T high, bool outside) : RangeTest
        where T : unmanaged, INumber<T>
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Narrow(Rows block, Span<ulong> passing)
        {
            ReadOnlySpan<T> values = MemoryMarshal.Cast<byte, T>(bytes.Span).Slice(block.Start, block.Count);
            Vector256<T> lows = Vector256.Create(low), highs = Vector256.Create(high);
            ulong flip = outside ? ulong.MaxValue : 0;
            for (int word = 0; word < passing.Length; word++)
            {
                ReadOnlySpan<T> rest = values[(word * 64)..];
                ulong inside = 0;
                if (rest.Length >= 64)
                {
                    for (int i = 0; i < 64; i += Vector256<T>.Count)
                    {
                        Vector256<T> some = Vector256.LoadUnsafe(in MemoryMarshal.GetReference(rest), (nuint)i);
                        inside |= (ulong)(Vector256.GreaterThanOrEqual(some, lows) & Vector256.LessThanOrEqual(some, highs))
                            .ExtractMostSignificantBits() << i;
                    }
                }
                else
                {
                    for (int i = 0; i < rest.Length; i++)
                    {
                        inside |= (rest[i] >= low && rest[i] <= high ? 1UL : 0) << i;
                    }
                }

                passing[word] &= inside ^ flip;
            }

            ClearNulls(column, block, passing);
        }
    }
}
