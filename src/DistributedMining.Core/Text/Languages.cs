using System.Collections.Concurrent;
using DistributedMining.Core.Tables;
using Lucene.Net.Analysis.Util;

namespace DistributedMining.Core.Text;

/// <summary>The languages that have a list of stop words. All but English take Apache Lucene's.</summary>
internal static class Languages
{
    public const string English = "english";

    // Stop words are over a third of running text, and over a tenth of headlines. A further language must explain a thirtieth.
    private const double MinShare = 0.1, MinFurtherShare = 0.03;

    // A list that only shares a few short words with the texts is not their language's.
    private const int MinWords = 8;

    // Contractions fall apart in the tokeniser, so their pieces are listed.
    private const string EnglishWords = """
        an the this that these those each every either neither some any no all both few fewer many much more most less least
        several such other others another own same enough
        me my mine myself we us our ours ourselves you your yours yourself yourselves he him his himself she her hers herself
        it its itself they them their theirs themselves one ones oneself
        anybody anyone anything everybody everyone everything nobody none nothing somebody someone something
        who whom whose which what whoever whichever whatever when whenever where wherever why how however whether
        am is are was were be been being have has had having do does did doing done
        can cannot could may might must shall should will would ought
        ll re ve ain aren couldn didn doesn don hadn hasn haven isn mightn mustn needn shan shouldn wasn weren wouldn
        about above across after against along amid among amongst around as at before behind below beneath beside besides
        between beyond by despite down during except for from in inside into near of off on onto out outside over per since
        than through throughout till to toward towards under unlike until up upon via with within without
        and or nor but so yet if unless because although though while whilst whereas whereby wherein
        hence thus therefore thereby therein thereof hereby herein moreover furthermore nevertheless nonetheless otherwise
        meanwhile instead indeed also too else etc
        not never ever always often sometimes usually already again ago once still soon now then here there
        anywhere everywhere nowhere somewhere elsewhere away back together
        very quite rather really just only even almost nearly perhaps maybe somehow somewhat anyway well
        two three four five six seven eight nine ten first last next
        get gets got getting go goes going gone went come comes came make makes made take takes took taken put
        say says said saying tell told let like seem seems seemed become becomes became
        yes yeah oh ok okay mr mrs ms
        """;

    private static readonly ConcurrentDictionary<string, TextDictionary> Loaded = new();

    public static string[] Names =>
    [
        English,
        "arabic", "armenian", "basque", "bulgarian", "catalan", "czech", "danish", "dutch", "finnish",
        "french", "galician", "german", "greek", "hindi", "hungarian", "indonesian", "irish", "italian",
        "latvian", "norwegian", "persian", "portuguese", "romanian", "russian", "spanish", "swedish", "turkish",
    ];

    public static TextDictionary StopWordsOf(string language) =>
        Loaded.GetOrAdd(language, name => StopWords.Tokens(name == English ? [EnglishWords] : ListOf(name)));

    /// <summary>The languages whose stop words make up much of some texts, the main one first. Without any, English.</summary>
    /// <param name="frequent">The texts' frequent words.</param>
    /// <param name="tokens">The texts' length.</param>
    public static string[] Detect(WordCounts frequent, long tokens)
    {
        List<int> unexplained =
            [.. Enumerable.Range(0, frequent.Words.Count).Where(word => !StopWords.IsTrivial(frequent.Words.Entries[word]))];
        List<string> found = [];
        while (Names.Select(Match).Where(match => match.Words.Length >= MinWords).MaxBy(match => match.Tokens) is { } best
            && best.Tokens >= (found is [] ? MinShare : MinFurtherShare) * tokens)
        {
            found.Add(best.Language);
            unexplained = [.. unexplained.Except(best.Words)];
        }

        return found is [] ? [English] : [.. found];

        ListedWords Match(string language)
        {
            TextDictionary list = StopWordsOf(language);
            int[] words = [.. unexplained.Where(word => list.Find(frequent.Words.Entries[word]) >= 0)];
            return new ListedWords(language, words, words.Sum(word => frequent.Uses[word].Tokens));
        }
    }

    private static CharArraySet ListOf(string language) => language switch
    {
        "arabic" => Lucene.Net.Analysis.Ar.ArabicAnalyzer.DefaultStopSet,
        "armenian" => Lucene.Net.Analysis.Hy.ArmenianAnalyzer.DefaultStopSet,
        "basque" => Lucene.Net.Analysis.Eu.BasqueAnalyzer.DefaultStopSet,
        "bulgarian" => Lucene.Net.Analysis.Bg.BulgarianAnalyzer.DefaultStopSet,
        "catalan" => Lucene.Net.Analysis.Ca.CatalanAnalyzer.DefaultStopSet,
        "czech" => Lucene.Net.Analysis.Cz.CzechAnalyzer.DefaultStopSet,
        "danish" => Lucene.Net.Analysis.Da.DanishAnalyzer.DefaultStopSet,
        "dutch" => Lucene.Net.Analysis.Nl.DutchAnalyzer.DefaultStopSet,
        "finnish" => Lucene.Net.Analysis.Fi.FinnishAnalyzer.DefaultStopSet,
        "french" => Lucene.Net.Analysis.Fr.FrenchAnalyzer.DefaultStopSet,
        "galician" => Lucene.Net.Analysis.Gl.GalicianAnalyzer.DefaultStopSet,
        "german" => Lucene.Net.Analysis.De.GermanAnalyzer.DefaultStopSet,
        "greek" => Lucene.Net.Analysis.El.GreekAnalyzer.DefaultStopSet,
        "hindi" => Lucene.Net.Analysis.Hi.HindiAnalyzer.DefaultStopSet,
        "hungarian" => Lucene.Net.Analysis.Hu.HungarianAnalyzer.DefaultStopSet,
        "indonesian" => Lucene.Net.Analysis.Id.IndonesianAnalyzer.DefaultStopSet,
        "irish" => Lucene.Net.Analysis.Ga.IrishAnalyzer.DefaultStopSet,
        "italian" => Lucene.Net.Analysis.It.ItalianAnalyzer.DefaultStopSet,
        "latvian" => Lucene.Net.Analysis.Lv.LatvianAnalyzer.DefaultStopSet,
        "norwegian" => Lucene.Net.Analysis.No.NorwegianAnalyzer.DefaultStopSet,
        "persian" => Lucene.Net.Analysis.Fa.PersianAnalyzer.DefaultStopSet,
        "portuguese" => Lucene.Net.Analysis.Pt.PortugueseAnalyzer.DefaultStopSet,
        "romanian" => Lucene.Net.Analysis.Ro.RomanianAnalyzer.DefaultStopSet,
        "russian" => Lucene.Net.Analysis.Ru.RussianAnalyzer.DefaultStopSet,
        "spanish" => Lucene.Net.Analysis.Es.SpanishAnalyzer.DefaultStopSet,
        "swedish" => Lucene.Net.Analysis.Sv.SwedishAnalyzer.DefaultStopSet,
        "turkish" => Lucene.Net.Analysis.Tr.TurkishAnalyzer.DefaultStopSet,
        _ => throw new ArgumentOutOfRangeException(nameof(language)),
    };

    private sealed record ListedWords(string Language, int[] Words, long Tokens);
}
