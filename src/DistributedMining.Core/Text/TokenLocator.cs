using System.Runtime.CompilerServices;
using System.Text;

namespace DistributedMining.Core.Text;

/// <summary>
/// Finds where a text's tokens lie in it. Folding changes lengths, so it folds one character with its marks at a time, and deals the
/// folded bytes out to the tokens. That needs rules under which tokens don't overlap.
/// </summary>
internal sealed class TokenLocator(Tokenizer tokenizer)
{
    private readonly TextFolder folder = new(tokenizer.Rules);
    private readonly bool isCode = tokenizer.Rules == TokenRules.Code;
    private TextRange[] ranges = [];
    private byte[] folded = [];

    /// <summary>A range for each token, valid until the next call. Tokens share one where a character gives several, as ½ does.</summary>
    /// <param name="text">What the tokeniser has split last.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<TextRange> Locate(ReadOnlySpan<byte> text)
    {
        Span<TextRange> found = Buffers.Fit(ref ranges, tokenizer.Count).AsSpan(0, tokenizer.Count);
        bool keepsPlaces = !isCode && Ascii.IsValid(text);
        for (int token = 0, start = 0, end = 0, unused = 0; token < found.Length; token++)
        {
            if (keepsPlaces)
            {
                found[token] = tokenizer.FoldedRange(token);
                continue;
            }

            while (unused <= 0 && end < text.Length)
            {
                start = end;
                unused = ReadCluster(text, ref end);
            }

            int first = start, length = tokenizer.FoldedRange(token).Length;
            while (unused < length && end < text.Length)
            {
                start = end;
                unused += ReadCluster(text, ref end);
            }

            found[token] = new TextRange(first, end);
            unused -= length;
        }

        return found;
    }

    /// <summary>Whether normalisation may join it to what precedes it: a mark, a Hangul letter, or a half-width sound mark.</summary>
    private static bool Continues(Rune character) => Characters.IsInvisible(character.Value)
        || character.Value is (>= 0x1160 and <= 0x11FF) or (>= 0x314F and <= 0x3163) or (>= 0xFF9E and <= 0xFFDC)
        || Rune.GetUnicodeCategory(character) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark
            or UnicodeCategory.EnclosingMark;

    /// <summary>Moves past a character and its marks, and returns how many bytes of tokens they give.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int ReadCluster(ReadOnlySpan<byte> text, ref int at)
    {
        if (text[at] >= 0x80 || (at + 1 < text.Length && text[at + 1] >= 0x80))
        {
            return FoldCluster(text, ref at);
        }

        char letter = (char)text[at++];
        return (isCode ? letter is > ' ' and <= '~' : char.IsAsciiLetterOrDigit(letter)) ? 1 : 0;
    }

    private int FoldCluster(ReadOnlySpan<byte> text, ref int at)
    {
        int start = at;
        while (at < text.Length)
        {
            Rune.DecodeFromUtf8(text[at..], out Rune character, out int used);
            if (at > start && !Continues(character))
            {
                break;
            }

            at += used;
        }

        int length = folder.Fold(text[start..at], ref folded);
        return length - folded.AsSpan(0, length).Count((byte)0);
    }
}
