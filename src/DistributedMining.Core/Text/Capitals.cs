using System.Buffers;
using System.Text;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Text;

/// <summary>Sorts a text's words by what their case says of their being names. A sentence's first capital says nothing.</summary>
internal sealed class Capitals
{
    private readonly ArrayBufferWriter<byte> capitalized = new(), plain = new();

    /// <summary>The words with a capital in mid-sentence, and those in capitals throughout, as a script's speakers are.</summary>
    public ReadOnlySpan<byte> Capitalized => capitalized.WrittenSpan;

    /// <summary>The words that begin in lower case.</summary>
    public ReadOnlySpan<byte> Plain => plain.WrittenSpan;

    public void Read(ReadOnlySpan<byte> text)
    {
        capitalized.ResetWrittenCount();
        plain.ResetWrittenCount();
        bool startsSentence = true;
        ReadOnlySpan<byte> previous = [];
        while (!text.IsEmpty)
        {
            Rune.DecodeFromUtf8(text, out Rune first, out int length);
            if (Characters.KindOf(first) != CharacterKind.Word)
            {
                startsSentence |= first.Value is '!' or '?' or ':' or '\n' or '…' or '“' or '¿' or '¡'
                    || (first.Value == '.' && !IsTitle(previous));
                text = text[length..];
                continue;
            }

            (length, bool hasLower) = MeasureWord(text);
            previous = text[..length];
            bool isName = Rune.IsUpper(first) && (!startsSentence || (!hasLower && length > first.Utf8SequenceLength));
            if ((isName ? capitalized : Rune.IsLower(first) ? plain : null) is { } list)
            {
                list.Write(previous);
                list.Write(" "u8);
            }

            startsSentence = false;
            text = text[length..];
        }

        // A text in capitals throughout is no list of names.
        if (plain.WrittenCount == 0)
        {
            capitalized.ResetWrittenCount();
        }
    }

    private static bool IsTitle(ReadOnlySpan<byte> word) =>
        word.SequenceEqual("Mr"u8) || word.SequenceEqual("Mrs"u8) || word.SequenceEqual("Ms"u8) || word.SequenceEqual("Dr"u8);

    private static (int Length, bool HasLower) MeasureWord(ReadOnlySpan<byte> text)
    {
        (int length, bool hasLower) = (0, false);
        while (Rune.DecodeFromUtf8(text[length..], out Rune next, out int used) == OperationStatus.Done
            && Characters.KindOf(next) is CharacterKind.Word or CharacterKind.Mark or CharacterKind.Invisible)
        {
            (length, hasLower) = (length + used, hasLower || Rune.IsLower(next));
        }

        return (length, hasLower);
    }
}
