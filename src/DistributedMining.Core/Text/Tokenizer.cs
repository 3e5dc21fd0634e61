using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Text;
using System.Text.Unicode;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Core.Text;

/// <summary>
/// Splits UTF-8 text into tokens. One instance serves one thread, and holds the tokens of the last text. Stored buckets and models
/// depend on the exact tokens and hashes.
/// </summary>
internal sealed class Tokenizer(TokenRules rules = TokenRules.Words)
{
    private const int Slack = TextFolder.Slack, ShortToken = 16;

    private readonly TextFolder folder = new(rules);
    private byte[] folded = [];
    private int[] bounds = [];
    private ulong[] hashes = [];

    public int Count { get; private set; }

    public TokenRules Rules => rules;

    /// <summary>Sixteen bytes of it, from 16 − n on, keep the first n bytes of a token.</summary>
    private static ReadOnlySpan<byte> Masks =>
    [
        255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255,
        0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    ];

    public ReadOnlySpan<byte> this[int token] => folded.AsSpan(bounds[2 * token], bounds[(2 * token) + 1] - bounds[2 * token]);

    /// <summary>Where a token lies in the folded text. For words in ASCII, that is where it lies in the text itself.</summary>
    public TextRange FoldedRange(int token) => new(bounds[2 * token], bounds[(2 * token) + 1]);

    /// <summary>Reads a text and returns the number of its tokens.</summary>
    public int Split(ReadOnlySpan<byte> utf8)
    {
        int length = folder.Fold(utf8, ref folded);
        folded.AsSpan(length, Slack).Clear();
        Count = FindBounds(length) / 2;
        return Count;
    }

    /// <summary>A 64-bit hash of each token.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<ulong> Hashes()
    {
        Span<ulong> result = Buffers.Fit(ref hashes, Count).AsSpan(0, Count);
        ref byte text = ref MemoryMarshal.GetArrayDataReference(folded);
        ref int bound = ref MemoryMarshal.GetArrayDataReference(bounds);
        int longest = 0;
        foreach (ref ulong hash in result)
        {
            // No branch on the length, which would be mispredicted for every other word, and no call, which would spill registers.
            int start = bound, length = Unsafe.Add(ref bound, 1) - start;
            bound = ref Unsafe.Add(ref bound, 2);
            longest |= length - 1;
            ref byte mask = ref Unsafe.Add(ref MemoryMarshal.GetReference(Masks), -length & (ShortToken - 1));
            ulong low = Word(ref text, start) & Word(ref mask, 0), high = Word(ref text, start + 8) & Word(ref mask, 8);
            ulong mixed = (RowRandom.Mix(low) + high) * 0xE7037ED1A0B428DB;
            hash = mixed ^ (mixed >> 32);
        }

        for (int token = 0; longest >= ShortToken && token < result.Length; token++)
        {
            result[token] = this[token].Length > ShortToken ? XxHash3.HashToUInt64(this[token]) : result[token];
        }

        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Word(ref byte bytes, int offset) => Unsafe.ReadUnaligned<ulong>(ref Unsafe.Add(ref bytes, (uint)offset));

    /// <summary>Lists the places where a gap turns into a word or back, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int FindBounds(int length)
    {
        ref int first = ref MemoryMarshal.GetArrayDataReference(Buffers.Fit(ref bounds, (long)length + Slack));
        ref byte text = ref MemoryMarshal.GetArrayDataReference(folded);
        int count = 0;
        ulong inWord = 0;
        for (int start = 0; start <= length; start += 64)
        {
            ulong words = ~Vector512.Equals(Vector512.LoadUnsafe(ref text, (uint)start), Vector512<byte>.Zero).ExtractMostSignificantBits();
            ulong changes = words ^ ((words << 1) | inWord);
            inWord = words >> 63;
            ref int next = ref Unsafe.Add(ref first, count);
            count += BitOperations.PopCount(changes);
            // Eight at a time, so that the loop's length is predictable. The next block overwrites the surplus.
            for (; changes != 0; next = ref Unsafe.Add(ref next, 8))
            {
                next = Pop(ref changes, start);
                Unsafe.Add(ref next, 1) = Pop(ref changes, start);
                Unsafe.Add(ref next, 2) = Pop(ref changes, start);
                Unsafe.Add(ref next, 3) = Pop(ref changes, start);
                Unsafe.Add(ref next, 4) = Pop(ref changes, start);
                Unsafe.Add(ref next, 5) = Pop(ref changes, start);
                Unsafe.Add(ref next, 6) = Pop(ref changes, start);
                Unsafe.Add(ref next, 7) = Pop(ref changes, start);
            }
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Pop(ref ulong bits, int start)
    {
        int place = start + BitOperations.TrailingZeroCount(bits);
        bits &= bits - 1;
        return place;
    }
}
