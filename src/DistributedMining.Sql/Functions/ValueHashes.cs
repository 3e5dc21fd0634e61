using System.IO.Hashing;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core;
using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Functions;

/// <summary>Hashes that are the same for equal values, on every machine.</summary>
internal static class ValueHashes
{
    public const int MaxBits = 62;

    private const string Name = "hash bits";

    public static IEnumerable<Function> All() => Enum.GetValues<DataType>().Select(type =>
        new Function(Name, [type, DataType.Integer, DataType.Integer], DataType.Integer, LeadingBits));

    /// <summary>The leading bits of a value's hash; NULL for NULL.</summary>
    public static Expr Of(Expr value, long seed, int bits = MaxBits) =>
        Expr.Call(Name, DataType.Integer, value, Expr.Integer((long)RowRandom.Mix((ulong)seed)), Expr.Integer(bits));

    /// <summary>Mixes each value into its row's hash.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Mix(Values values, Span<ulong> hashes)
    {
        ReadOnlySpan<long> slots = values.Slots;
        ReadOnlySpan<byte> texts = values.TextBuffer;
        (bool isText, DataType type, bool isWide) = (values.IsText, values.Type, values.HasHighs && values.Type.IsDecimal);
        for (int i = 0; i < slots.Length; i++)
        {
            ulong word = isText ? XxHash3.HashToUInt64(Values.TextIn(texts, slots[i])) : (ulong)SlotOrder.Key(type, slots[i]);
            word ^= isWide && values.High(i) != 0 ? RowRandom.Mix((ulong)values.High(i)) : 0;
            hashes[i] = RowRandom.Mix(hashes[i] + word + 0x9E3779B97F4A7C15);
        }
    }

    private static void LeadingBits(Values[] arguments, Values result)
    {
        Span<ulong> hashes = MemoryMarshal.Cast<long, ulong>(result.Output);
        arguments[1].Slots.CopyTo(result.Output);
        Mix(arguments[0], hashes);
        TensorPrimitives.ShiftRightLogical<ulong>(hashes, hashes.IsEmpty ? 0 : 64 - (int)arguments[2].Slots[0], hashes);
    }
}
