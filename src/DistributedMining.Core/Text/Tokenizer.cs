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
/// Splits UTF-8 text into tokens: after NFKC and lower case, runs of letters, digits and combining marks, or single characters
/// of the scripts written without spaces. One instance serves one thread, and holds the tokens of the last text.
/// Stored signatures depend on the exact tokens and hashes.
/// </summary>
internal sealed class Tokenizer
{
    // Vector loads and stores may reach this far past the folded text.
    private const int Slack = 128;
    private const int ShortToken = 16;
    private const byte Gap = 0;

    private static readonly Lazy<bool> CanNormalize = new(() => "ﬁ".Normalize(NormalizationForm.FormKC) == "fi");

    private byte[] folded = [], normalized = [];
    private char[] decoded = [], composed = [];
    private int[] bounds = [];
    private ulong[] hashes = [];

    public int Count { get; private set; }

    /// <summary>Sixteen bytes of it, from 16 − n on, keep the first n bytes of a token.</summary>
    private static ReadOnlySpan<byte> Masks =>
    [
        255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255, 255,
        0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    ];

    public ReadOnlySpan<byte> this[int token] => folded.AsSpan(bounds[2 * token], bounds[(2 * token) + 1] - bounds[2 * token]);

    /// <summary>Reads a text and returns the number of its tokens.</summary>
    public int Split(ReadOnlySpan<byte> utf8)
    {
        int length = Ascii.IsValid(utf8) ? FoldAscii(utf8, Buffers.Fit(ref folded, (long)utf8.Length + Slack)) : FoldAny(utf8);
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

    /// <summary>Copies the leading ASCII bytes, in lower case and with gaps for separators, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int FoldAscii(ReadOnlySpan<byte> text, Span<byte> destination)
    {
        int done = 0;
        for (; done <= text.Length - Vector<byte>.Count; done += Vector<byte>.Count)
        {
            var bytes = new Vector<byte>(text[done..]);
            if (Vector.LessThanAny(Vector.AsVectorSByte(bytes), Vector<sbyte>.Zero))
            {
                break;
            }

            Vector<byte> lower = bytes | new Vector<byte>(0x20);
            Vector<byte> letters = Vector.LessThan(lower - new Vector<byte>((byte)'a'), new Vector<byte>(26));
            Vector<byte> digits = Vector.LessThan(bytes - new Vector<byte>((byte)'0'), new Vector<byte>(10));
            (lower & (letters | digits)).CopyTo(destination[done..]);
        }

        for (; done < text.Length && text[done] < 0x80; done++)
        {
            int lower = text[done] | 0x20, isWord = ((uint)(lower - 'a') < 26 ? 1 : 0) | ((uint)(text[done] - '0') < 10 ? 1 : 0);
            destination[done] = (byte)(lower & -isWord);
        }

        return done;
    }

    /// <summary>Most text is normal already, and is folded in one pass.</summary>
    private int FoldAny(ReadOnlySpan<byte> utf8)
    {
        if (!CanNormalize.Value)
        {
            throw new MiningException(
                ErrorCodes.Incompatible,
                "Text beyond ASCII needs Unicode normalisation, which is switched off. " +
                "Install ICU (libicu) and unset DOTNET_SYSTEM_GLOBALIZATION_INVARIANT.");
        }

        return Utf8.IsValid(utf8) && Fold(utf8, isNormal: false) is >= 0 and int length ? length : Fold(Normalize(utf8), isNormal: true);
    }

    private ReadOnlySpan<byte> Normalize(ReadOnlySpan<byte> utf8)
    {
        Span<char> text = Buffers.Fit(ref decoded, utf8.Length);
        text = text[..Encoding.UTF8.GetChars(utf8, text)];
        text.Replace('\uFFFE', ' '); // The one valid code point that normalisation rejects.
        int length;
        for (long room = text.Length + 16L; !text.TryNormalize(Buffers.Fit(ref composed, room), out length, NormalizationForm.FormKC);)
        {
            room = 2L * composed.Length;
        }

        Span<byte> result = Buffers.Fit(ref normalized, 3L * length);
        return result[..Encoding.UTF8.GetBytes(composed.AsSpan(0, length), result)];
    }

    /// <summary>Folds valid UTF-8. Unless that is known to be normal, it gives -1 at a character that NFKC might change.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Fold(ReadOnlySpan<byte> text, bool isNormal)
    {
        // Three bytes grow to five with a gap on each side, and two to three in lower case.
        Span<byte> output = Buffers.Fit(ref folded, (2L * text.Length) + Slack);
        int length = 0;
        for (int at = 0; at < text.Length;)
        {
            int lead = text[at], codePoint;
            if (lead >= 0xF0)
            {
                codePoint = ((lead & 7) << 18) | ((text[at + 1] & 63) << 12) | ((text[at + 2] & 63) << 6) | (text[at + 3] & 63);
                at += 4;
            }
            else if (lead >= 0xE0)
            {
                codePoint = ((lead & 15) << 12) | ((text[at + 1] & 63) << 6) | (text[at + 2] & 63);
                at += 3;
            }
            else if (lead >= 0x80)
            {
                codePoint = ((lead & 31) << 6) | (text[at + 1] & 63);
                at += 2;
            }
            else if (at + 8 <= text.Length && (Word(ref MemoryMarshal.GetReference(text), at) & 0x8080_8080_8080_8080) == 0)
            {
                int used = FoldAscii(text[at..], output[length..]);
                (at, length) = (at + used, length + used);
                continue;
            }
            else
            {
                codePoint = text[at++];
            }

            Folding character = Characters.Describe(codePoint);
            if (!character.IsSettled && !isNormal)
            {
                return -1;
            }

            if (character.Kind == CharacterKind.Word || (character.Kind == CharacterKind.Mark && length > 0 && output[length - 1] != Gap))
            {
                MemoryMarshal.Write(output[length..], character.Utf8);
                length += character.Length;
                continue;
            }

            output[length++] = Gap;
            if (character.Kind == CharacterKind.Solo)
            {
                MemoryMarshal.Write(output[length..], character.Utf8);
                length += character.Length;
                output[length++] = Gap;
            }
        }

        return length;
    }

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
