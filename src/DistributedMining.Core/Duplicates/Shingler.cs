using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using System.Text;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Duplicates;

/// <summary>Runs of <paramref name="Width"/> words, or of as many characters.</summary>
internal readonly record struct ShingleShape(bool ByCharacter, int Width, bool OfCode = false)
{
    private const int Widest = 256;

    public TokenRules Rules => OfCode ? TokenRules.Code : ByCharacter || Width > 1 ? TokenRules.ForShingles : TokenRules.Words;

    public static ShingleShape Parse(string text) =>
        text.ToLowerInvariant().Split(':') is [var unit and ("word" or "char"), var number]
        && int.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out int width) && width is >= 1 and <= Widest
            ? new ShingleShape(unit == "char", width)
            : throw MiningException.Usage($"`Shingle` is word:N or char:N with N from 1 to {Widest}, such as word:5, but it is '{text}'.");

    public override string ToString() => string.Create(CultureInfo.InvariantCulture, $"{(ByCharacter ? "char" : "word")}:{Width}");
}

/// <summary>Turns texts into the 64-bit fingerprints of their shingles. One instance serves one thread.</summary>
/// <param name="shape">What a shingle is.</param>
/// <param name="ignored">Shingles to leave out.</param>
internal sealed class Shingler(ShingleShape shape, CommonShingles? ignored = null)
{
    private const ulong Base = 0x9E3779B97F4A7C15, Inference = 0xD6E8FEB86659FD93;
    private const int WidestByLanes = 16;

    private readonly Tokenizer tokenizer = new(shape.Rules);
    private ulong[] characters = [], shingles = [];

    /// <summary>In the text's order, with repeats, and odd. A text shorter than a shingle is one shingle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<ulong> Fingerprints(ReadOnlySpan<byte> utf8)
    {
        if (tokenizer.Split(utf8) == 0)
        {
            return default;
        }

        ReadOnlySpan<ulong> units = shape.ByCharacter ? CharacterHashes() : tokenizer.Hashes();
        Span<ulong> result = OfRuns(units, Math.Min(shape.Width, units.Length), ref shingles);
        return ignored is null ? result : ignored.RemoveFrom(result);
    }

    /// <summary>The fingerprint of each run of so many hashes, in a buffer that grows as needed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Span<ulong> OfRuns(ReadOnlySpan<ulong> units, int width, ref ulong[] buffer)
    {
        Span<ulong> result = Buffers.Fit(ref buffer, units.Length).AsSpan(0, Math.Max(0, units.Length - width + 1));
        if (Avx512DQ.IsSupported && width <= WidestByLanes && result.Length >= Vector512<ulong>.Count)
        {
            ByLanes(units, width, result);
        }
        else if (!result.IsEmpty)
        {
            Roll(units, width, result);
        }

        return result;
    }

    /// <summary>A fingerprint is the mixed value of a polynomial in its units' hashes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Roll(ReadOnlySpan<ulong> units, int width, Span<ulong> result)
    {
        ulong window = 0, leaving = 1;
        foreach (ulong unit in units[..width])
        {
            window = (window * Base) + unit;
            leaving *= Base;
        }

        result[0] = Finish(window);
        for (int i = 1; i < result.Length; i++)
        {
            window = (window * Base) + (units[i + width - 1] - (units[i - 1] * leaving));
            result[i] = Finish(window);
        }

        static ulong Finish(ulong sum)
        {
            sum = (sum ^ (sum >> 32)) * Inference;
            return (sum ^ (sum >> 32)) | 1;
        }
    }

    /// <summary>The same values as <see cref="Roll"/>, eight at a time, where 64-bit lanes multiply natively.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ByLanes(ReadOnlySpan<ulong> units, int width, Span<ulong> result)
    {
        ref ulong first = ref MemoryMarshal.GetReference(units);
        for (int next = 0; next < result.Length; next += Vector512<ulong>.Count)
        {
            int start = Math.Min(next, result.Length - Vector512<ulong>.Count);
            Vector512<ulong> sums = Vector512.LoadUnsafe(ref first, (uint)start);
            for (int unit = 1; unit < width; unit++)
            {
                sums = (sums * Base) + Vector512.LoadUnsafe(ref first, (uint)(start + unit));
            }

            sums = (sums ^ (sums >> 32)) * Inference;
            ((sums ^ (sums >> 32)) | Vector512<ulong>.One).CopyTo(result[start..]);
        }
    }

    /// <summary>The tokens' characters, with one space between words and none beside a character that is a token by itself.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<ulong> CharacterHashes()
    {
        long room = tokenizer.Count;
        for (int token = 0; token < tokenizer.Count; token++)
        {
            room += tokenizer[token].Length;
        }

        Span<ulong> result = Buffers.Fit(ref characters, room);
        int count = 0;
        bool afterWord = false;
        for (int token = 0; token < tokenizer.Count; token++)
        {
            ReadOnlySpan<byte> rest = tokenizer[token];
            Rune.DecodeFromUtf8(rest, out Rune first, out _);
            bool isWord = first.IsAscii || Characters.KindOf(first) is not (CharacterKind.Unspaced or CharacterKind.Emoji);
            if (isWord && afterWord)
            {
                result[count++] = RowRandom.Mix(' ');
            }

            for (afterWord = isWord; !rest.IsEmpty;)
            {
                Rune.DecodeFromUtf8(rest, out Rune character, out int used);
                result[count++] = RowRandom.Mix((ulong)character.Value);
                rest = rest[used..];
            }
        }

        return result[..count];
    }
}
