using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;

namespace DistributedMining.Core.Text;

/// <summary>Rewrites a text as its tokens with zeros between them: normalised by NFKC, and with its case folded.</summary>
internal sealed class TextFolder(TokenRules rules)
{
    /// <summary>Vector loads and stores may reach this far past the folded text.</summary>
    public const int Slack = 128;

    private const byte Gap = 0;
    private const int DotAbove = 0x307;

    // A letter of two bytes may fold to six.
    private const long MaxGrowth = 3;

    private static readonly Lazy<bool> CanNormalize = new(() => "ﬁ".Normalize(NormalizationForm.FormKC) == "fi");

    private readonly Characters characters = rules == TokenRules.FirstVersion ? Characters.FirstVersion : Characters.Current;
    private byte[] normalized = [];
    private char[] decoded = [], composed = [];

    /// <summary>Gives the length of what it has put in the buffer.</summary>
    public int Fold(ReadOnlySpan<byte> utf8, ref byte[] buffer)
    {
        if (rules == TokenRules.Code)
        {
            return SplitCode(utf8, Buffers.Fit(ref buffer, (MaxGrowth * utf8.Length) + Slack));
        }

        if (Ascii.IsValid(utf8))
        {
            return FoldAscii(utf8, Buffers.Fit(ref buffer, (long)utf8.Length + Slack));
        }

        if (!CanNormalize.Value)
        {
            throw new MiningException(
                ErrorCodes.Incompatible,
                "Text beyond ASCII needs Unicode normalisation, which is switched off. " +
                "Install ICU (libicu) and unset DOTNET_SYSTEM_GLOBALIZATION_INVARIANT.");
        }

        // Most text is normal already, and is folded in one pass.
        return Utf8.IsValid(utf8) && Fold(utf8, ref buffer, isNormal: false) is >= 0 and int length
            ? length
            : Fold(Normalize(utf8), ref buffer, isNormal: true);
    }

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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int SplitCode(ReadOnlySpan<byte> text, Span<byte> output)
    {
        int length = 0;
        for (int used; !text.IsEmpty; text = text[used..])
        {
            Rune.DecodeFromUtf8(text, out Rune character, out used);
            bool isInName = character.Value == '_' || Characters.KindOf(character) is CharacterKind.Word or CharacterKind.Mark;
            if (!isInName)
            {
                output[length++] = Gap;
            }

            if (!Rune.IsWhiteSpace(character) && !Rune.IsControl(character) && !Characters.IsInvisible(character.Value))
            {
                text[..used].CopyTo(output[length..]);
                output[length + used] = Gap;
                length += used + (isInName ? 0 : 1);
            }
        }

        return length;
    }

    /// <summary>One between a letter and its accent would keep them from combining.</summary>
    private static Span<char> WithoutInvisible(Span<char> text)
    {
        int length = 0;
        foreach (char unit in text)
        {
            text[length] = unit;
            length += Characters.IsInvisible(unit) ? 0 : 1;
        }

        return text[..length];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Append(Span<byte> output, int length, Folding character)
    {
        BinaryPrimitives.WriteUInt64LittleEndian(output[length..], character.Bits);
        return length + character.Length;
    }

    private ReadOnlySpan<byte> Normalize(ReadOnlySpan<byte> utf8)
    {
        Span<char> text = Buffers.Fit(ref decoded, utf8.Length);
        text = text[..Encoding.UTF8.GetChars(utf8, text)];
        text.Replace('\uFFFE', ' '); // The one valid code point that normalisation rejects.
        text = rules == TokenRules.FirstVersion ? text : WithoutInvisible(text);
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
    private int Fold(ReadOnlySpan<byte> text, ref byte[] buffer, bool isNormal)
    {
        Span<byte> output = Buffers.Fit(ref buffer, (MaxGrowth * text.Length) + Slack);
        var run = new UnspacedRun { End = -1 };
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
            else if (at + 8 <= text.Length && (MemoryMarshal.Read<ulong>(text[at..]) & 0x8080_8080_8080_8080) == 0)
            {
                int used = FoldAscii(text[at..], output[length..]);
                (at, length) = (at + used, length + used);
                continue;
            }
            else
            {
                codePoint = text[at++];
            }

            Folding character = characters.Describe(codePoint);
            if (!character.IsSettled && !isNormal)
            {
                return -1;
            }

            switch (character.Kind)
            {
                case CharacterKind.Invisible:
                case CharacterKind.Mark when codePoint == DotAbove && output[..length] is [.., (byte)'i']
                    && rules != TokenRules.FirstVersion:
                    break;
                case CharacterKind.Word:
                case CharacterKind.Mark when length > 0 && output[length - 1] != Gap:
                    length = Append(output, length, character);
                    break;
                case CharacterKind.Unspaced:
                    run.TokenLength = run.TokenLength == 0 ? UnspacedTokenLength(text) : run.TokenLength;
                    length = run.Add(output, length, character);
                    break;
                case CharacterKind.Emoji:
                    output[length] = Gap;
                    length = Append(output, length + 1, character);
                    output[length++] = Gap;
                    break;
                default:
                    output[length++] = Gap;
                    break;
            }
        }

        return length;
    }

    private int UnspacedTokenLength(ReadOnlySpan<byte> text) =>
        rules == TokenRules.WholeRuns || (rules is TokenRules.Words or TokenRules.ForShingles && WordSpacing.IsSpaced(text)) ? int.MaxValue
        : rules == TokenRules.Words ? 2
        : 1;

    /// <summary>The last token of unspaced characters, which the next may extend.</summary>
    private struct UnspacedRun
    {
        /// <summary>The most characters in a token: 1, 2 for overlapping pairs, or any number.</summary>
        public int TokenLength;

        /// <summary>Where the output ended after it, and its gap.</summary>
        public int End;

        private int count;
        private Folding last;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public int Add(Span<byte> output, int length, Folding character)
        {
            count = length == End && TokenLength > 1 ? count + 1 : 1;
            if (count == 1)
            {
                output[length++] = Gap;
            }
            else
            {
                length = count <= TokenLength ? length - 1 : Append(output, length, last);
            }

            length = Append(output, length, last = character);
            output[length] = Gap;
            return End = length + 1;
        }
    }
}
