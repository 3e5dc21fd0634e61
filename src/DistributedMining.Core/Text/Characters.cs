using System.Text;

namespace DistributedMining.Core.Text;

internal enum CharacterKind
{
    Separator,

    /// <summary>A letter or digit that joins its neighbours in a word.</summary>
    Word,

    /// <summary>A combining mark, which continues a word but starts none: an emoji's variation selector is no token.</summary>
    Mark,

    /// <summary>A character of a script written without spaces, which is a token by itself.</summary>
    Solo,
}

/// <summary>What the tokeniser needs to know of each code point.</summary>
internal static class Characters
{
    private const int KindShift = 24, Known = 1 << 30;

    private static readonly (int First, int Last)[] Unspaced =
    [
        (0x0E00, 0x0EFF), // Thai, Lao
        (0x1000, 0x109F), (0xA9E0, 0xA9FF), (0xAA60, 0xAA7F), // Myanmar
        (0x1780, 0x17FF), // Khmer
        (0x3040, 0x30FF), (0x31F0, 0x31FF), (0x1AFF0, 0x1B16F), // kana
        (0x3005, 0x3007), (0x3021, 0x3029), (0x3038, 0x303B), (0x3400, 0x9FFF), (0xF900, 0xFAFF), (0x20000, 0x3FFFF), // Han
    ];

    // Filled as characters are met. Threads that race write the same value.
    private static readonly int[] BasicPlane = new int[0x10000];

    /// <summary>A character's kind and its lower case.</summary>
    public static (CharacterKind Kind, Rune Lower) Describe(Rune character)
    {
        int entry = character.IsBmp ? BasicPlane[character.Value] : 0;
        if (entry == 0)
        {
            entry = Known | ((int)KindOf(character) << KindShift) | Lower(character);
            if (character.IsBmp)
            {
                BasicPlane[character.Value] = entry;
            }
        }

        return ((CharacterKind)((entry >> KindShift) & 3), new Rune(entry & ((1 << KindShift) - 1)));
    }

    private static int Lower(Rune character) => character.Value switch
    {
        'ς' => 'σ', // Both are the lower case of Σ.
        'İ' => 'i', // The invariant culture leaves it as it is.
        _ => Rune.ToLowerInvariant(character).Value,
    };

    private static CharacterKind KindOf(Rune character)
    {
        UnicodeCategory category = Rune.GetUnicodeCategory(character);
        bool isMark = category is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark or UnicodeCategory.EnclosingMark;
        return !isMark && !Rune.IsLetter(character) && !Rune.IsNumber(character) ? CharacterKind.Separator
            : Unspaced.Any(range => range.First <= character.Value && character.Value <= range.Last) ? CharacterKind.Solo
            : isMark ? CharacterKind.Mark
            : CharacterKind.Word;
    }
}
