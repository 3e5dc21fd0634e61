using System.Runtime.CompilerServices;
using System.Text;

namespace DistributedMining.Core.Text;

/// <summary>Tells whether someone has put spaces between the words of a script that has none of its own.</summary>
internal static class WordSpacing
{
    // In Han characters. Words have about two, and the shortest lines of verse have four.
    private const double MaxMeanWord = 3.75;

    // Thai, Lao, Myanmar and Khmer lie below it. They are alphabets, with about this many letters to a Han character.
    private const int FirstSyllabic = 0x3000, LettersPerSyllable = 2;

    /// <summary>Whether its runs of such characters are short, and at least half of them end in a space.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool IsSpaced(ReadOnlySpan<byte> utf8)
    {
        (long letters, long runs, long spaces, bool isInRun) = (0, 0, 0, false);
        for (int used; !utf8.IsEmpty; utf8 = utf8[used..])
        {
            Rune.DecodeFromUtf8(utf8, out Rune character, out used);
            bool isUnspaced = !character.IsAscii && Characters.KindOf(character) == CharacterKind.Unspaced;
            letters += !isUnspaced ? 0 : character.Value < FirstSyllabic ? 1 : LettersPerSyllable;
            runs += isUnspaced && !isInRun ? 1 : 0;
            spaces += isInRun && character.Value is ' ' or '\u3000' ? 1 : 0;
            isInRun = isUnspaced;
        }

        return runs > 1 && 2 * spaces >= runs && letters <= MaxMeanWord * LettersPerSyllable * runs;
    }
}
