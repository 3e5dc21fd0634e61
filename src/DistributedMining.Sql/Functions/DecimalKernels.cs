using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Functions;

/// <summary>
/// Arithmetic on decimals. The binder has brought the operands of a sum to one scale, and has chosen the type of the result. Blocks of
/// small values take 64-bit vector code, and the others 128 bits.
/// </summary>
internal static class DecimalKernels
{
    private const DataType Any = DataType.Decimal;
    private const int SafeBits = 62;

    public static IEnumerable<Function> Operators() =>
    [
        new("+", [Any, Any], Any, (x, result) => Add(x[0], x[1], result, subtracts: false)),
        new("-", [Any, Any], Any, (x, result) => Add(x[0], x[1], result, subtracts: true)),
        new("*", [Any, Any], Any, (x, result) => Multiply(x[0], x[1], result)),
        Function.ByRow("-", [Any], Any, (x, result, i) => result.SetWide(i, -x[0].Wide(i))),
        Function.ByRow("%", [Any, Any], Any, Remainder),
    ];

    public static IEnumerable<Function> Functions() =>
    [
        Function.ByRow("abs", [Any], Any, (x, result, i) => result.SetWide(i, Int128.Abs(x[0].Wide(i)))),
        Function.ByRow("sign", [Any], DataType.Integer, (x, result, i) => result.Output[i] = Int128.Sign(x[0].Wide(i))),
        Function.ByRow("round", [Any, DataType.Integer], Any, Round),
        Whole("trunc", direction: 0),
        Whole("floor", direction: -1),
        Whole("ceil", direction: 1),
    ];

    /// <summary>How many bits the largest value has, apart from its sign.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int BitsOf(ReadOnlySpan<long> values)
    {
        // A bit differs from the one below it only within the number, and at its top.
        Vector256<long> changes = default;
        foreach (Vector256<long> four in MemoryMarshal.Cast<long, Vector256<long>>(values))
        {
            changes |= four ^ (four << 1);
        }

        long all = changes[0] | changes[1] | changes[2] | changes[3];
        foreach (long value in values[(values.Length & ~3)..])
        {
            all |= value ^ (value << 1);
        }

        return (int)ulong.Log2((ulong)all);
    }

    /// <summary>Casts a block of integers or decimals to a larger scale. False if that needs a look at each value.</summary>
    public static bool TryWiden(Values source, Values result)
    {
        int added = result.Type.Scale - source.Type.Scale;
        if (source.HasHighs || added is < 0 or >= Decimals.IntegerDigits)
        {
            return false;
        }

        Int128 factor = Decimals.PowerOfTen(added), largest = factor << BitsOf(source.Slots);
        if (largest > 1L << SafeBits
            || (result.Type.WholeDigits < source.Type.WholeDigits && !Decimals.Fits(largest, result.Type.Precision)))
        {
            return false;
        }

        TensorPrimitives.Multiply(source.Slots, (long)factor, result.Output);
        return true;
    }

    private static void Add(Values x, Values y, Values result, bool subtracts)
    {
        if (x.HasHighs || y.HasHighs || Math.Max(BitsOf(x.Slots), BitsOf(y.Slots)) >= SafeBits)
        {
            for (int i = 0; i < result.Count; i++)
            {
                Store(result, i, checked(subtracts ? x.Wide(i) - y.Wide(i) : x.Wide(i) + y.Wide(i)));
            }
        }
        else if (subtracts)
        {
            TensorPrimitives.Subtract(x.Slots, y.Slots, result.Output);
        }
        else
        {
            TensorPrimitives.Add(x.Slots, y.Slots, result.Output);
        }
    }

    private static void Multiply(Values x, Values y, Values result)
    {
        bool isNarrow = !x.HasHighs && !y.HasHighs;
        if (isNarrow && BitsOf(x.Slots) + BitsOf(y.Slots) <= SafeBits)
        {
            TensorPrimitives.Multiply(x.Slots, y.Slots, result.Output);
            return;
        }

        for (int i = 0; i < result.Count; i++)
        {
            Store(result, i, isNarrow ? Math.BigMul(x.Slots[i], y.Slots[i]) : checked(x.Wide(i) * y.Wide(i)));
        }
    }

    private static void Remainder(Values[] x, Values result, int i)
    {
        if (x[1].Wide(i) == 0)
        {
            result.SetNull(i);
        }
        else
        {
            result.SetWide(i, x[0].Wide(i) % x[1].Wide(i));
        }
    }

    private static void Round(Values[] x, Values result, int i)
    {
        int digits = (int)Math.Clamp(x[1].Slots[i], -Decimals.MaxPrecision, x[0].Type.Scale);
        Int128 rounded = Decimals.Rescale(x[0].Wide(i), x[0].Type.Scale, digits)!.Value;
        Store(result, i, checked(rounded * Decimals.PowerOfTen(result.Type.Scale - digits)));
    }

    private static Function Whole(string name, int direction) => Function.ByRow(name, [Any], Any, (x, result, i) =>
    {
        (Int128 whole, Int128 rest) = Int128.DivRem(x[0].Wide(i), Decimals.PowerOfTen(x[0].Type.Scale));
        result.SetWide(i, Int128.Sign(rest) == direction ? whole + direction : whole);
    });

    private static void Store(Values result, int i, Int128 value) =>
        result.SetWide(i, Decimals.Fits(value, Decimals.MaxPrecision) ? value : throw new OverflowException());
}
