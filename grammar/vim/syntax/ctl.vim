" Highlighting for the .ctl models of ctlc.
scriptencoding utf-8

if exists('b:current_syntax')
  finish
endif

" Superscripts are powers, not parts of a name.
syntax iskeyword @,48-57,_

syntax keyword ctlTemporal always eventually when
syntax keyword ctlConditional if then else
syntax keyword ctlLogic in and or not
syntax keyword ctlConstant pi π true false

syntax match ctlOperator "->\|[-+*/\\^<>=!'−–·×⋅÷′″’≤≥≠→∈∧∨¬]"
syntax match ctlNumber "\%(\<\d\+\.\?\d*\|\.\d\+\)\%([eE][-+−]\?\d\+\)\?\|[⁻⁰¹²³⁴-⁹]\+"
syntax match ctlFunction "\<\%(a\?sin\|a\?cos\|a\?tan\|atan2\|sinh\|cosh\|tanh\|exp\|log\|sqrt\)\ze\s*("
syntax match ctlFunction "\<\%(abs\|min\|max\|clamp\|dot\|norm\|transpose\|inv\|sign\|interp\)\ze\s*("

" These are keywords by their place, and names anywhere else.
syntax match ctlBlock "\<\%(plant\|spec\|params\|automaton\)\ze\s*\%([{#]\|$\)"
syntax match ctlDeclaration "\%(\%(^\|[;{]\)\s*\)\@<=\%(const\|set\|let\|state\|input\|disturbance\|signal\|sensor\)\ze\s\+\k"
syntax match ctlStatement "\%(\%(^\|[;{]\)\s*\)\@<=\%(init\|next\|assume\|prefer\|start\|accept\|final\)\>\%(\s*\%(['′″’=]\|->\)\)\@!"
syntax match ctlAttribute "\%(\%(\<in\s*[[({]\|\<sensor\s.*=\).*\%([])}]\|\k\)\s*\)\@<=\<\%(step\|noise\|periodic\|hidden\|integer\|delay\|slew\|initially\)\>"
syntax match ctlTemporal "\%(\%([])}]\|\k\)\s\+\|)\)\@<=\%(\<\%(const\|set\|let\|state\|input\|disturbance\|signal\|sensor\|init\|next\|prefer\|start\|accept\|final\|in\|and\|or\|not\|if\|then\|else\|always\|eventually\|when\)\s\+\)\@<!\%(until\|implies\|within\)\>"
syntax match ctlParameter "\%(\%(^\|[;{]\)\s*\)\@<=\%(epsilon\|tau\|eta\|mu\|theta_[pq]\|between_samples\|[ετημ]\|θ_\?[pq]\)\ze\s*="

syntax match ctlComment "\%(#\|//\|%\).*" contains=@Spell

highlight default link ctlAttribute StorageClass
highlight default link ctlBlock Structure
highlight default link ctlComment Comment
highlight default link ctlConditional Conditional
highlight default link ctlConstant Constant
highlight default link ctlDeclaration Type
highlight default link ctlFunction Function
highlight default link ctlLogic Keyword
highlight default link ctlNumber Number
highlight default link ctlOperator Operator
highlight default link ctlParameter Identifier
highlight default link ctlStatement Statement
highlight default link ctlTemporal Keyword

let b:current_syntax = 'ctl'
