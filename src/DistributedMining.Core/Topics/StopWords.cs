using System.Text;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Topics;

/// <summary>Words that say nothing of a subject.</summary>
internal sealed class StopWords
{
    // Contractions fall apart in the tokeniser, so their pieces are listed.
    private const string English = """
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

    private readonly TextDictionary listed = new();
    private readonly bool isEnglish;

    /// <param name="words">Split as documents are. Null is the English list, with single letters and numbers.</param>
    public StopWords(IReadOnlyList<string>? words)
    {
        isEnglish = words is null;
        var tokens = new Tokenizer();
        tokens.Split(Encoding.UTF8.GetBytes(words is null ? English : string.Join(' ', words)));
        for (int token = 0; token < tokens.Count; token++)
        {
            listed.Intern(tokens[token]);
        }
    }

    public bool Contains(ReadOnlySpan<byte> token) =>
        listed.Find(token) >= 0 || (isEnglish && (token.Length == 1 || !token.ContainsAnyExceptInRange((byte)'0', (byte)'9')));
}
